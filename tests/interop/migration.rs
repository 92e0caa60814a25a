//! Bringing keys and configuration over from real servers, and taking keys back.

use std::fs;

use standfast_test_harness::{Frame, FrameExt, Peer, Port, bulk, bulks, node};

#[test]
fn keys_migrate_to_each_real_server_and_back() {
    for peer in Peer::ALL {
        let (node, real) = (node!().start(""), peer.start("--requirepass secret"));
        let (mut ours, mut theirs) = (node.client(), real.client());
        theirs.ok("AUTH secret");
        ours.ok("SET text value EX 100000");
        ours.run("RPUSH list a 1");

        ours.ok(&format!("MIGRATE 127.0.0.1 {} '' 2 60000 AUTH secret KEYS text missing list", real.port()));
        assert_eq!(ours.run("DBSIZE").integer(), 0);
        theirs.ok("SELECT 2");
        theirs.ok(&format!("MIGRATE 127.0.0.1 {} '' 0 60000 KEYS text list", node.port()));

        assert_eq!(ours.run("GET text"), bulk("value"), "{peer:?}");
        assert_eq!(ours.run("LRANGE list 0 -1"), bulks(["a", "1"]));
        assert!((1..=100_000).contains(&ours.run("TTL text").integer()));
    }
}

#[test]
fn a_key_that_the_target_does_not_take_stays() {
    let (node, real, closed) = (node!().start(""), Peer::Redis82.start(""), Port::reserve());
    let (mut ours, mut theirs) = (node.client(), real.client());
    let migrate = |port: u16, rest: &str| format!("MIGRATE 127.0.0.1 {port} {rest}");
    ours.ok("MSET busy ours free ours");
    theirs.ok("SET busy theirs");

    assert!(ours.run(&migrate(closed.number, "free 0 60000")).error().starts_with("IOERR"));
    assert!(ours.run(&migrate(real.port(), "free 99 60000")).error().ends_with("DB index is out of range"));
    assert!(ours.run(&migrate(real.port(), "'' 0 60000 KEYS busy free")).error().contains("BUSYKEY"));
    assert_eq!(ours.run("KEYS *"), bulks(["busy"]));
    assert_eq!(ours.run(&migrate(real.port(), "free 0 60000")), Frame::Simple("NOKEY".into()));

    ours.ok(&migrate(real.port(), "busy 0 60000 COPY REPLACE"));
    assert_eq!([ours.run("GET busy"), theirs.run("GET busy")], [bulk("ours"), bulk("ours")]);
}

#[test]
fn debians_stock_configuration_starts_the_node() {
    let mut server = node!().prepare();
    fs::copy(Peer::folder().join("debian-redis.conf"), server.dir().join("redis.conf")).unwrap();
    server.start("redis.conf --dir . --logfile node.log --pidfile node.pid --daemonize no");
    server.client().ok("SET key value");
    assert_eq!(server.client().run("CONFIG GET hz"), bulks(["hz", "10"]));
}

#[test]
fn every_directive_of_the_real_servers_is_known() {
    let node = node!().start("");
    let mut ours = node.client();
    for peer in Peer::ALL {
        for pair in peer.start("").client().run("CONFIG GET *").items().chunks(2) {
            let name = pair[0].text();
            assert_eq!(ours.call(&["CONFIG", "GET", &name]).items().len(), 2, "{name} of {peer:?}");
        }
    }
}
