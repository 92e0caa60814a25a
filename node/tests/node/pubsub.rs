//! What subscribers and watchers see of time and of limits.

use standfast_test_harness::{Frame, FrameExt, bulks, eventually, node};

#[test]
fn a_subscriber_that_does_not_read_is_closed_at_its_limit() {
    let server = node!().start("--client-output-buffer-limit pubsub 1mb 0 0");
    let (mut publisher, mut subscriber) = (server.client(), server.client());
    subscriber.run("SUBSCRIBE news");
    let message = "x".repeat(500_000);
    eventually("the subscriber is gone", || publisher.call(&["PUBLISH", "news", &message]).integer() == 0);
    assert_eq!(publisher.info_number("client_output_buffer_limit_disconnections"), 1);
}

#[test]
fn an_expiry_is_announced_and_breaks_a_watch() {
    let server = node!().start("--notify-keyspace-events Ex");
    let (mut client, mut subscriber) = (server.client(), server.client());
    subscriber.run("SUBSCRIBE __keyevent@0__:expired");
    // One batch sees one moment, so the key is alive at WATCH.
    client.pipeline([&["SET", "k", "v", "PX", "50"][..], &["WATCH", "k"]]);
    assert_eq!(subscriber.read(), bulks(["message", "__keyevent@0__:expired", "k"]));
    client.ok("MULTI");
    assert_eq!(client.run("EXEC"), Frame::NullArray);
}

#[test]
fn a_subscriber_outlives_the_idle_timeout() {
    let server = node!().start("");
    let mut subscriber = server.client();
    subscriber.pipeline([&["CONFIG", "SET", "timeout", "1"][..], &["SUBSCRIBE", "news"]]);
    subscriber.run("PING");
    assert!(server.client().is_closed());
    assert_eq!(subscriber.run("PING"), bulks(["pong", ""]));
}

#[test]
fn transactions_on_several_threads_lose_no_update() {
    let server = node!().start("--io-threads 3");
    server.client().ok("SET n 0");
    let add_fifty = || {
        let (mut client, mut added) = (server.client(), 0);
        while added < 50 {
            client.ok("WATCH n");
            let next = (client.run("GET n").text().parse::<u32>().unwrap() + 1).to_string();
            let replies = client.pipeline([&["MULTI"][..], &["SET", "n", &next], &["EXEC"]]);
            added += u32::from(replies[2] != Frame::NullArray);
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(add_fifty)));
    assert_eq!(server.client().run("GET n").text(), "200");
}

#[test]
fn a_transaction_is_bounded_by_the_query_buffer_limit() {
    let server = node!().start("--client-query-buffer-limit 1mb");
    let (mut client, value) = (server.client(), "x".repeat(100_000));
    client.ok("MULTI");
    let is_queued =
        |_: &u32| client.try_call(&["SET", "k", &value]).is_ok_and(|reply| matches!(reply, Frame::Simple(_)));
    assert_eq!((0..20).take_while(is_queued).count(), 10);
}

#[test]
fn a_full_tracking_table_has_clients_drop_keys() {
    let server = node!().start("--tracking-table-max-keys 2");
    let mut client = server.client();
    ["HELLO 3", "CLIENT TRACKING ON", "MGET a b c"].iter().for_each(|line| _ = client.run(line));
    assert_eq!(client.read().items()[0].text(), "invalidate");
    assert_eq!(client.info_number("tracking_total_keys"), 2);
    drop(client);
    eventually("the table is empty", || server.client().info_number("tracking_total_keys") == 0);
}
