//! Nodes that come back with their files, and waiting for those files.

use std::fs;

use standfast_test_harness::{Frame, FrameExt, Port, Proxy, Server, bulk, eventually, node};

use super::{assert_converges, follow, primary, replica_of, syncs, wait_for_info, wait_until_level};
use crate::persistence::ledger::{Ledger, seeded};

const DUMP: &str = "--save 3600 1";
const LOG: &str = "--appendonly yes";
const NO_DELAY: &str = "--repl-diskless-sync-delay 0";

fn write(server: &Server) {
    server.client().run("INCR count");
}

/// Waits until a crash would find all that the server holds.
fn wait_until_stored(server: &Server) {
    let mut client = server.client();
    eventually("the log is stored", || {
        client.info("aof_fsynced_offset") == client.info("master_repl_offset")
    });
}

fn kill_once_stored(server: &mut Server) {
    wait_until_stored(server);
    server.kill();
}

type End = fn(&mut Server);

const ENDINGS: [(&str, End); 3] = [(DUMP, Server::stop), (LOG, Server::stop), (LOG, kill_once_stored)];

#[test]
fn a_restarted_replica_resumes_partially_in_the_selected_database() {
    for (flags, end) in ENDINGS {
        let upstream = primary("");
        let (mut replica, mut client) = (replica_of(upstream.port(), flags), upstream.client());
        wait_until_level(&upstream, &replica);
        client.ok("SELECT 5");
        client.run("INCR count");
        wait_until_level(&upstream, &replica);
        end(&mut replica);
        client.run("INCR count");

        replica.start(&format!("{flags} --replicaof 127.0.0.1 {}", upstream.port()));
        wait_until_level(&upstream, &replica);
        assert_eq!(replica.client().pipeline([["SELECT", "5"], ["GET", "count"]])[1], bulk("2"));
        assert_eq!(syncs(&upstream), (1, 1), "{flags}");
    }
}

#[test]
fn a_restarted_primary_takes_a_new_id_and_its_replica_resumes_partially() {
    for (flags, end) in ENDINGS {
        // A ping that is sent but not yet stored would put the replica ahead.
        let flags = format!("{flags} --repl-ping-replica-period 3600");
        let mut upstream = primary(&flags);
        let replica = replica_of(upstream.port(), "");
        wait_until_level(&upstream, &replica);
        write(&upstream);
        let old_id = upstream.client().info("master_replid");
        end(&mut upstream);

        upstream.start(&flags);
        write(&upstream);
        assert_converges(&upstream, &replica);
        assert_eq!(upstream.client().info("master_replid2"), old_id);
        assert_eq!(syncs(&upstream), (0, 1), "{flags}");
    }
}

#[test]
fn a_killed_primary_has_its_backlog_again_for_a_replica_that_was_behind() {
    let mut upstream = primary(LOG);
    let link = Proxy::to(upstream.port());
    let replica = replica_of(link.port(), "");
    wait_until_level(&upstream, &replica);
    link.cut();
    write(&upstream);
    upstream.kill();
    upstream.start(LOG);
    link.mend();
    assert_converges(&upstream, &replica);
    assert_eq!(syncs(&upstream), (0, 1));
}

#[test]
fn a_key_that_expires_while_the_primary_is_down_leaves_its_replica_too() {
    let mut upstream = primary(DUMP);
    let replica = replica_of(upstream.port(), "");
    wait_until_level(&upstream, &replica);
    // The pause keeps the primary from expiring it.
    upstream
        .client()
        .pipeline([&["SET", "key", "value", "PX", "20"][..], &["CLIENT", "PAUSE", "600000", "WRITE"]]);
    eventually("the deadline passes", || upstream.client().run("EXISTS key").integer() == 0);
    upstream.stop();
    assert_eq!(replica.client().run("DBSIZE").integer(), 1);

    upstream.start(DUMP);
    eventually("the replica is told", || replica.client().run("DBSIZE").integer() == 0);
    assert_eq!(syncs(&upstream), (0, 1));
}

#[test]
fn a_killed_replica_remembers_the_id_of_a_promotion() {
    let first = primary("");
    let second = replica_of(first.port(), "");
    wait_until_level(&first, &second);
    let mut last = replica_of(second.port(), LOG);
    write(&first);
    wait_until_level(&first, &last);
    second.client().ok("REPLICAOF NO ONE");
    write(&second);
    wait_until_level(&second, &last);
    kill_once_stored(&mut last);

    write(&second);
    last.start(&format!("{LOG} --replicaof 127.0.0.1 {}", second.port()));
    assert_converges(&second, &last);
    assert_eq!(syncs(&second).0, 1);
}

#[test]
fn n8_a_copy_that_took_a_write_gets_a_full_sync_from_its_original() {
    let original = primary(LOG);
    write(&original);
    original.client().ok("SAVE");
    let mut copy = node!().prepare();
    fs::copy(original.dir().join("dump.rdb"), copy.dir().join("dump.rdb")).unwrap();
    copy.start("");
    // Of one length, so that the offsets alone would agree.
    copy.client().ok("SET key copy");
    original.client().ok("SET key orig");
    original.client().ok("SET key orig");

    follow(&copy, original.port());
    assert_converges(&original, &copy);
    assert_eq!(syncs(&original), (1, 0));
}

#[test]
fn a_kill_while_syncing_leaves_the_old_data_or_the_new_and_a_true_place() {
    let (mut random, nowhere) = (seeded(), Port::reserve());
    let upstreams = [primary(""), primary("")];
    let mut ledgers = upstreams.each_ref().map(|upstream| Ledger::open(upstream.client()));
    let flags = format!("{LOG} {NO_DELAY} --replicaof 127.0.0.1 {}", nowhere.number);
    let mut replica = node!().start(&flags);
    follow(&replica, upstreams[0].port());
    wait_until_level(&upstreams[0], &replica);
    wait_until_stored(&replica);
    for round in 1..=12 {
        let which = random.usize(..2);
        let (upstream, ledger) = (&upstreams[which], &mut ledgers[which]);
        replica.client().run(&format!("REPLICAOF 127.0.0.1 {}", upstream.port()));
        // Every other kill falls after the transfer, while the new base is written.
        if round % 2 == 0 {
            wait_for_info(&replica, "master_link_status", "up");
        }
        ledger.write(&mut random);
        replica.kill();
        replica.start(&flags);
        Ledger::audit(replica.client());
        if round % 3 == 0 {
            ledger.settle();
            follow(&replica, upstream.port());
            assert_converges(upstream, &replica);
        }
    }
}

fn copies(local: i64, replicas: i64) -> Frame {
    Frame::Array(vec![Frame::Integer(local), Frame::Integer(replicas)])
}

#[test]
fn waitaof_counts_the_logs_that_are_fsynced_beyond_the_clients_writes() {
    const NEVER_BY_ITSELF: &str = "--appendonly yes --appendfsync no --repl-ping-replica-period 3600";
    let upstream = primary(NEVER_BY_ITSELF);
    let replicas = [NEVER_BY_ITSELF, ""].map(|flags| replica_of(upstream.port(), flags));
    replicas.iter().for_each(|replica| wait_until_level(&upstream, replica));
    wait_until_stored(&replicas[0]);
    let mut client = upstream.client();
    client.ok("SET key 1");
    assert_eq!(client.run("WAITAOF 0 0 0"), copies(0, 0));
    assert_eq!(client.run("WAITAOF 1 0 0"), copies(1, 0));
    assert_eq!(client.run("WAITAOF 1 1 0"), copies(1, 1));
    assert_eq!(client.run("WAITAOF 1 2 20"), copies(1, 1));

    replicas[0].freeze();
    client.ok("SET key 2");
    assert_eq!(client.run("WAITAOF 0 1 20"), copies(0, 0));
    client.send("WAITAOF 1 2 0");
    replicas[0].thaw();
    replicas[1].client().ok("CONFIG SET appendonly yes");
    assert_eq!(client.read(), copies(1, 2));
}

#[test]
fn a_demotion_ends_waitaof() {
    let (server, nowhere) = (primary(LOG), Port::reserve());
    let mut client = server.client();
    client.ok("SET key 1");
    client.send("WAITAOF 1 1 0");
    follow(&server, nowhere.number);
    let refusal = client.read();
    assert!(refusal.error().starts_with("UNBLOCKED") || refusal.error().contains("replica instances"));
}
