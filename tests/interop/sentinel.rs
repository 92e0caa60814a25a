//! Real Sentinels watch a group of nodes.

use standfast_test_harness::{Frame, FrameExt, Peer, Server, bulk, eventually, node};

fn sentinel(primary: &Server) -> Server {
    let mut sentinel = Peer::Redis82.program().prepare();
    let file = format!(
        "sentinel monitor store 127.0.0.1 {} 2\nsentinel down-after-milliseconds store 3000\n\
         sentinel failover-timeout store 10000\n",
        primary.port()
    );
    std::fs::write(sentinel.dir().join("sentinel.conf"), file).unwrap();
    sentinel.start("sentinel.conf --sentinel");
    sentinel
}

fn named_primary(sentinel: &Server) -> u16 {
    sentinel.client().run("SENTINEL get-master-addr-by-name store").items()[1].text().parse().unwrap()
}

/// Whether it knows the other two Sentinels, which it can only have heard of through the nodes, and has
/// read the INFO of both replicas.
fn knows_the_group(sentinel: &Server) -> bool {
    let mut client = sentinel.client();
    let is_linked = |replica: &&Frame| {
        replica.items().windows(2).any(|pair| pair == [bulk("master-link-status"), bulk("ok")])
    };
    client.run("SENTINEL sentinels store").items().len() == 2
        && client.run("SENTINEL replicas store").items().iter().filter(is_linked).count() == 2
}

#[test]
fn three_sentinels_fail_over_to_the_replica_with_the_best_priority() {
    let mut old = node!().start("--repl-diskless-sync-delay 0");
    let replica = |priority| {
        node!().start(&format!("--replicaof 127.0.0.1 {} --replica-priority {priority}", old.port()))
    };
    let (other, favoured) = (replica(100), replica(10));
    let mut client = old.client();
    client.ok("SET before 1");
    assert_eq!(client.run("WAIT 2 0").integer(), 2);
    let sentinels = [(); 3].map(|()| sentinel(&old));
    eventually("the Sentinels know the group", || sentinels.iter().all(knows_the_group));

    old.kill();
    eventually("the Sentinels agree", || sentinels.iter().all(|it| named_primary(it) == favoured.port()));
    eventually("the new primary takes a write", || {
        favoured.client().try_run("SET after 1").is_ok_and(|it| it.text() == "OK")
    });
    // Sentinel closes the clients of a node that it reconfigures.
    let has_all = |server: &Server| {
        server.client().try_run("EXISTS before after").is_ok_and(|it| it == Frame::Integer(2))
    };
    eventually("the other replica follows", || has_all(&other));
    assert_eq!(favoured.client().info_number("sync_full"), 0);

    old.start("");
    eventually("the old primary is made a replica", || has_all(&old));
}
