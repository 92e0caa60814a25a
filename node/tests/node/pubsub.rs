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
