//! Managed nodes with an append-only log.

use standfast_test_harness::{bulk, eventually};
use standfast_wire::control::{Commit, Epoch};

use super::pair;
use crate::persistence::{FILE_BYTES, set_disk_full};

#[test]
fn a_killed_primary_reports_the_position_that_it_had() {
    let (mut primary, _replica) = pair(Commit::Sync, "--appendonly yes --repl-ping-replica-period 3600");
    primary.primary_client().ok("SET key value");
    let before = primary.report();
    primary.restart();
    let after = primary.report();
    assert_eq!((after.position, after.last_write), (before.position, before.last_write));
    assert_eq!(after.position.epoch, Epoch(1));
    assert_eq!(primary.server.client().run("GET key"), bulk("value"));
}

#[test]
fn a_full_disk_is_reported_as_a_fault_while_it_lasts() {
    let (primary, _replica) = pair(Commit::Sync, "--appendonly yes");
    set_disk_full(&primary.server, true);
    let mut client = primary.primary_client();
    client.send(&format!("SET large {}", "x".repeat(FILE_BYTES)));
    assert!(client.is_closed());
    assert!(primary.report().fault.unwrap().contains("File too large"));
    set_disk_full(&primary.server, false);
    eventually("the fault is over", || primary.report().fault.is_none());
}
