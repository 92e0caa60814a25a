//! A replica whose server is too old for the data.

use standfast_test_harness::{FrameExt, Peer, bulk, eventually, node};

#[test]
fn n12_a_replica_that_cannot_read_the_snapshot_is_held_off_with_a_reason_until_it_can() {
    let primary = node!().start("--repl-diskless-sync-delay 0");
    let mut client = primary.client();
    assert_eq!(client.run("HSETEX hash EX 1000 FIELDS 1 field value").integer(), 1);
    let replica = Peer::Redis70.start(&format!("--replicaof 127.0.0.1 {}", primary.port()));
    eventually("the replica is told to wait", || replica.output().contains("the next full sync is in"));
    assert!(client.info("last_full_sync_failure").contains("hash fields have deadlines"));

    client.run("HPERSIST hash FIELDS 1 field");
    eventually("the replica has the data", || replica.client().run("HGET hash field") == bulk("value"));
}
