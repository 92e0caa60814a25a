//! Commands that wait for a key.

use standfast_test_harness::{Client, Frame, FrameExt, Server, bulk, bulks, eventually, node};

/// Sends a command on a new connection, and waits until it has blocked.
fn blocked(server: &Server, line: &str) -> Client {
    let (mut client, mut observer) = (server.client(), server.client());
    let before = observer.info_number("blocked_clients");
    client.send(line);
    eventually("it has blocked", || observer.info_number("blocked_clients") > before);
    client
}

fn run_all(client: &mut Client, lines: &str) -> Frame {
    lines.split(';').map(|line| client.run(line)).last().unwrap()
}

#[track_caller]
fn wait_until_blocked_are(client: &mut Client, count: u64) {
    eventually("the waits have ended", || client.info_number("blocked_clients") == count);
}

#[test]
fn those_who_wait_for_a_list_are_served_in_the_order_they_came() {
    let server = node!().start("");
    let waits = [
        "BLPOP other jobs 0",
        "BLMOVE jobs taken LEFT LEFT 0",
        "BLMPOP 0 1 jobs LEFT COUNT 2",
        "BRPOP jobs 0",
    ];
    let mut waiters = waits.map(|line| blocked(&server, line));
    let mut last = blocked(&server, "BLPOP jobs 0");
    let mut client = server.client();

    assert_eq!(client.run("RPUSH jobs a b c d e").integer(), 5);
    let pair = Frame::Array(vec![bulk("jobs"), bulks(["c", "d"])]);
    assert_eq!(
        waiters.each_mut().map(Client::read),
        [bulks(["jobs", "a"]), bulk("b"), pair, bulks(["jobs", "e"])]
    );
    assert_eq!(client.run("KEYS *"), bulks(["taken"]));
    client.run("RPUSH jobs f");
    assert_eq!(last.read(), bulks(["jobs", "f"]));
}

#[test]
fn those_who_wait_for_a_sorted_set_are_served_in_the_order_they_came() {
    let server = node!().start("");
    let waits = ["BZPOPMAX due 0", "BZPOPMIN due 0", "BZMPOP 0 2 other due MIN COUNT 5"];
    let mut waiters = waits.map(|line| blocked(&server, line));

    server.client().run("ZADD due 1 a 2 b 3 c");
    let rest = Frame::Array(vec![bulk("due"), Frame::Array(vec![bulks(["b", "2"])])]);
    assert_eq!(
        waiters.each_mut().map(Client::read),
        [bulks(["due", "c", "3"]), bulks(["due", "a", "1"]), rest]
    );
}

#[test]
fn every_reader_gets_a_new_entry_but_only_the_first_of_a_group() {
    let server = node!().start("");
    let mut client = server.client();
    client.ok("XGROUP CREATE log group $ MKSTREAM");
    let [mut first, mut second] = ["one", "two"]
        .map(|name| blocked(&server, &format!("XREADGROUP GROUP group {name} BLOCK 0 STREAMS log >")));
    let mut readers = [(); 2].map(|()| blocked(&server, "XREAD BLOCK 0 STREAMS log $"));

    client.run("XADD log 1 a 1");
    let entry = client.run("XREAD STREAMS log 0");
    assert_eq!([first.read(), readers[0].read(), readers[1].read()], [(); 3].map(|()| entry.clone()));
    client.run("XGROUP DESTROY log group");
    assert!(second.read().error().starts_with("NOGROUP"));
}

#[test]
fn a_waiter_is_served_before_the_pushers_next_command_and_in_a_chain() {
    let server = node!().start("");
    let mut waiters = ["BRPOP third 0", "BRPOPLPUSH second third 0", "BRPOPLPUSH first second 0"]
        .map(|line| blocked(&server, line));

    let replies = server.client().pipeline([&["LPUSH", "first", "job"][..], &["DBSIZE"]]);
    assert_eq!(replies, [Frame::Integer(1), Frame::Integer(0)]);
    assert_eq!(waiters.each_mut().map(Client::read), [bulks(["third", "job"]), bulk("job"), bulk("job")]);
}

#[test]
fn a_wait_that_times_out_gives_null_and_takes_nothing_later() {
    let server = node!().start("");
    let mut client = server.client();
    let waits = "BLPOP key 0.01; BRPOP key 0.01; BLMPOP 0.01 1 key LEFT; BLMOVE key other LEFT LEFT 0.01; \
        BRPOPLPUSH key other 0.01; BZPOPMIN key 0.01; BZPOPMAX key 0.01; BZMPOP 0.01 1 key MIN; \
        XREAD BLOCK 10 STREAMS key $; BLPOP key 0.0000001";
    for line in waits.split(';') {
        assert_eq!(client.run(line), Frame::NullArray, "{line}");
    }
    assert_eq!(run_all(&mut client, "RPUSH key job; LLEN key").integer(), 1);
}

#[test]
fn a_waiter_that_hangs_up_takes_nothing() {
    let server = node!().start("");
    let (gone, mut next) = (blocked(&server, "BLPOP jobs 0"), blocked(&server, "BLPOP jobs 0"));
    let mut client = server.client();
    drop(gone);
    wait_until_blocked_are(&mut client, 1);

    client.run("RPUSH jobs job");
    assert_eq!(next.read(), bulks(["jobs", "job"]));
}

#[test]
fn a_key_of_another_type_is_an_error_at_once_but_ends_no_wait() {
    let server = node!().start("");
    let mut client = server.client();
    let (mut for_list, mut for_set) = (blocked(&server, "BLPOP key 0"), blocked(&server, "BZPOPMIN key 0"));
    client.ok("SET key text");
    for line in [
        "BLPOP missing key 0",
        "BZPOPMIN key 0",
        "BLMOVE key other LEFT LEFT 0",
        "XREAD BLOCK 0 STREAMS key $",
    ] {
        assert!(client.run(line).error().starts_with("WRONGTYPE"), "{line}");
    }

    run_all(&mut client, "DEL key; ZADD key 1 member; RPUSH key job");
    assert_eq!([for_set.read(), for_list.read()], [bulks(["key", "member", "1"]), bulks(["key", "job"])]);
}

#[test]
fn a_move_to_a_key_of_another_type_leaves_the_element_to_the_next_waiter() {
    let server = node!().start("");
    let (mut mover, mut next) =
        (blocked(&server, "BRPOPLPUSH jobs text 0"), blocked(&server, "BLPOP jobs 0"));

    run_all(&mut server.client(), "SET text 1; RPUSH jobs job");
    assert!(mover.read().error().starts_with("WRONGTYPE"));
    assert_eq!(next.read(), bulks(["jobs", "job"]));
}

#[test]
fn nothing_waits_inside_a_transaction() {
    let server = node!().start("");
    let transaction = "MULTI; BLPOP key 0; BLMPOP 0 1 key LEFT; BZPOPMIN key 0; BZMPOP 0 1 key MIN; \
        XREAD BLOCK 0 STREAMS key $; BLMOVE key other LEFT LEFT 0; RPUSH key job; BLPOP key 0; EXEC";
    let mut expected = vec![Frame::NullArray; 5];
    expected.extend([Frame::Null, Frame::Integer(1), bulks(["key", "job"])]);
    assert_eq!(run_all(&mut server.client(), transaction), Frame::Array(expected));
}

#[test]
fn a_waiter_sees_only_what_a_transaction_leaves() {
    let server = node!().start("");
    let (mut waiter, mut client) = (blocked(&server, "BLPOP jobs 0"), server.client());

    run_all(&mut client, "MULTI; RPUSH jobs withdrawn; DEL jobs; EXEC");
    run_all(&mut client, "MULTI; LPUSH jobs first; LPUSH jobs second; EXEC");
    assert_eq!(waiter.read(), bulks(["jobs", "second"]));
}

#[test]
fn a_list_that_arrives_whole_serves_the_waiters_of_its_database() {
    let server = node!().start("");
    let mut client = server.client();
    for arrival in [
        "SELECT 0; RPUSH other 7; RENAME other jobs",
        "SELECT 0; SADD numbers 7; SORT numbers STORE jobs",
        "SELECT 1; RPUSH jobs 7; MOVE jobs 0",
        "SELECT 1; RPUSH jobs 0 7; LPOP jobs; SWAPDB 0 1",
    ] {
        let mut waiter = blocked(&server, "BLPOP jobs 0");
        run_all(&mut client, arrival);
        assert_eq!(waiter.read(), bulks(["jobs", "7"]), "{arrival}");
        wait_until_blocked_are(&mut client, 0);
    }
}

#[test]
fn each_job_goes_to_exactly_one_of_many_workers() {
    const WORKERS: usize = 8;
    const JOBS_EACH: usize = 200;
    let server = node!().start("--io-threads 3");
    let mut done: Vec<usize> = std::thread::scope(|scope| {
        let work = || {
            let mut client = server.client();
            (0..JOBS_EACH)
                .map(|_| client.run("BLPOP even odd 0").items()[1].text().parse().unwrap())
                .collect()
        };
        let workers: Vec<_> = (0..WORKERS).map(|_| scope.spawn::<_, Vec<usize>>(work)).collect();
        let mut client = server.client();
        (0..WORKERS * JOBS_EACH)
            .for_each(|job| _ = client.run(&format!("RPUSH {} {job}", ["even", "odd"][job % 2])));
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    done.sort_unstable();
    assert!(done.into_iter().eq(0..WORKERS * JOBS_EACH));
}

#[test]
fn client_unblock_ends_a_wait_for_replicas() {
    let server = node!().start("");
    let (mut admin, mut waiter) = (server.client(), server.client());
    let id = waiter.run("CLIENT ID").integer();
    let mut unblocked = |line, reason| {
        waiter.send(line);
        wait_until_blocked_are(&mut admin, 1);
        assert_eq!(admin.run(&format!("CLIENT UNBLOCK {id} {reason}")).integer(), 1);
        waiter.read()
    };
    assert_eq!(unblocked("WAIT 1 0", "TIMEOUT").integer(), 0);
    assert_eq!(unblocked("WAITAOF 0 1 0", "TIMEOUT").items(), [Frame::Integer(0), Frame::Integer(0)]);
    assert!(unblocked("WAIT 1 0", "ERROR").error().starts_with("UNBLOCKED"));
    assert_eq!(admin.info_number("blocked_clients"), 0);
}
