//! `kill -9` at random moments of saving and compacting.

use standfast_test_harness::node;

use super::ledger::{Ledger, seeded};
use super::{ALWAYS, restart_after_kill};

const KILLS: usize = 12;

/// Kills the node again and again while it works on `command`. Without the append-only log, only what came
/// before the last SAVE must survive.
fn crash(flags: &str, command: &str) {
    let (mut server, mut random) = (node!().start(flags), seeded());
    let (mut ledger, has_log) = (Ledger::open(server.client()), flags.contains("appendonly"));
    for _ in 0..KILLS {
        if !has_log {
            ledger.client.ok("SAVE");
        }
        let saved = ledger.answered;
        for _ in 0..random.usize(1..4) {
            server.client().run(command);
            ledger.write(&mut random);
        }
        let allowed = if has_log { ledger.answered } else { saved }..=ledger.sent;
        ledger = Ledger::audit(restart_after_kill(&mut server, flags));
        assert!(allowed.contains(&ledger.answered), "{} transactions, not {allowed:?}", ledger.answered);
    }
}

#[test]
fn a_kill_while_compacting_loses_no_answered_write_with_appendfsync_always() {
    crash(&format!("{ALWAYS} --io-threads 2"), "BGREWRITEAOF");
}

#[test]
fn a_kill_while_compacting_loses_no_answered_write_with_everysec() {
    crash("--appendonly yes", "BGREWRITEAOF");
}

#[test]
fn a_kill_while_saving_leaves_the_last_dump_or_a_newer_one() {
    crash("", "BGSAVE");
}
