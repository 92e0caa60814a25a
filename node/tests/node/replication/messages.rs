//! Transactions, messages and caches, between a primary and its replica.

use standfast_test_harness::{bulk, bulks};

use super::*;

fn pair(flags: &str) -> (Server, Server) {
    let upstream = primary("--repl-ping-replica-period 3600");
    let replica = replica_of(upstream.port(), flags);
    wait_until_level(&upstream, &replica);
    (upstream, replica)
}

fn run_all(client: &mut Client, lines: &str) -> Frame {
    lines.split(';').map(|line| client.run(line)).reduce(|_, last| last).unwrap()
}

#[test]
fn a_transaction_is_logged_as_one_with_only_its_changes() {
    let (upstream, replica) = pair("");
    let mut client = upstream.client();
    client.ok("SET text a");
    let before = client.info_number("master_repl_offset");
    run_all(&mut client, "MULTI;SET k v;GET k;INCR text;SELECT 1;INCR n;EXEC");
    let mut expected = Vec::new();
    for command in [&["MULTI"][..], &["SET", "k", "v"], &["SELECT", "1"], &["INCR", "n"], &["EXEC"]] {
        standfast_wire::resp::write_command(&mut expected, command);
    }
    assert_eq!(client.info_number("master_repl_offset") - before, expected.len() as u64);
    assert_converges(&upstream, &replica);
    assert_eq!(run_all(&mut replica.client(), "SELECT 1;GET n"), bulk("1"));
}

#[test]
fn a_replicas_clients_hear_its_primarys_messages_and_changes() {
    let (upstream, replica) = pair("--notify-keyspace-events E$");
    let mut listener = replica.client();
    run_all(
        &mut listener,
        "HELLO 3;SUBSCRIBE news;SSUBSCRIBE shard;SUBSCRIBE __keyevent@0__:set;CLIENT TRACKING ON;GET k",
    );
    run_all(&mut upstream.client(), "PUBLISH news 1;SPUBLISH shard 2;SET k v");
    let expected = [
        bulks(["message", "news", "1"]),
        bulks(["smessage", "shard", "2"]),
        Frame::Array(vec![bulk("invalidate"), bulks(["k"])]),
        bulks(["message", "__keyevent@0__:set", "k"]),
    ];
    expected.iter().for_each(|message| assert_eq!(listener.read().items(), message.items()));
}

#[test]
fn a_full_sync_breaks_watches_and_empties_caches() {
    let (upstream, server) = (primary(""), primary(""));
    let (mut loser, mut gainer) = (server.client(), server.client());
    upstream.client().ok("MSET same 1 new 1");
    run_all(&mut loser, "SET same 1;WATCH same;MULTI");
    run_all(&mut gainer, "HELLO 3;CLIENT TRACKING ON;WATCH new;MULTI");
    follow(&server, upstream.port());
    assert_eq!(gainer.read(), Frame::Push(vec![bulk("invalidate"), Frame::Null]));
    assert_eq!([loser.run("EXEC"), gainer.run("EXEC")], [Frame::NullArray, Frame::Null]);
}

#[test]
fn exec_is_refused_whole_if_the_node_takes_no_writes_by_then() {
    let upstream = primary("");
    let demotion = format!("REPLICAOF 127.0.0.1 {}", upstream.port());
    for (change, code) in
        [(demotion.as_str(), "READONLY"), ("CONFIG SET min-replicas-to-write 1", "NOREPLICAS")]
    {
        let server = primary("");
        let mut client = server.client();
        run_all(&mut client, "MULTI;GET k;SET k v");
        server.client().ok(change);
        let refusal = client.run("EXEC");
        assert!(refusal.error().starts_with(&format!("EXECABORT Transaction discarded because of: {code}")));
        assert_eq!(client.run("GET k"), Frame::Null);
    }
}

#[test]
fn a_write_that_follows_a_demotion_in_its_transaction_is_refused() {
    let (upstream, server) = (primary(""), primary(""));
    let replies =
        run_all(&mut server.client(), &format!("MULTI;SLAVEOF 127.0.0.1 {};SET k v;EXEC", upstream.port()));
    assert!(replies.items()[1].error().starts_with("READONLY"));
    assert_converges(&upstream, &server);
}
