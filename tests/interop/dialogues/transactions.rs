use standfast_test_harness::Peer::{Redis70, Redis82};

use super::check;

#[test]
fn a_transaction_runs_all_its_steps_whichever_fail() {
    let dialogue = "MULTI; SET k v; INCR k; b: GET k; SELECT 1; SET k 1; INCR k; EXEC; GET k; b: GET k
        MULTI; EXEC; MULTI; XREAD BLOCK 0 STREAMS s $; PING; UNWATCH; EXEC";
    check(Redis82, "", dialogue);
}

#[test]
fn a_refused_step_spoils_the_transaction() {
    let dialogue = "EXEC; DISCARD; MULTI; SET k v; NOSUCH x; SET j v; EXEC; MULTI; GET; EXEC; DBSIZE
        MULTI; MULTI; WATCH k; SET k v; EXEC; MULTI; DEL k; DISCARD; MULTI; DEL k; RESET; EXEC; GET k";
    check(Redis70, "", dialogue);
}

#[test]
fn any_change_to_a_watched_key_stops_exec() {
    let changes = [
        "SET k w",
        "DEL k",
        "EXPIRE k 100",
        "RENAME k j",
        "MOVE k 1",
        "FLUSHDB",
        "FLUSHALL",
        "SWAPDB 0 1",
        "GET k",
        "SETNX k w",
        "SET j v",
        "SWAPDB 1 2",
        "INCR k",
    ];
    let rounds = changes.map(|change| {
        format!(
            "FLUSHALL; SET k v; WATCH k k; b: {change}; MULTI; PING; EXEC
             FLUSHALL; WATCH k; b: {change}; MULTI; PING; EXEC;"
        )
    });
    check(Redis82, "", &rounds.concat());
}

#[test]
fn a_watch_belongs_to_its_database_and_ends_with_the_transaction() {
    let dialogue = "WATCH k; SELECT 1; SET k v; MULTI; GET k; EXEC
        SELECT 0; WATCH k; b: SWAPDB 0 1; MULTI; EXEC; MULTI; EXEC
        WATCH k; SET k own; MULTI; EXEC
        WATCH k; b: SET k 1; UNWATCH; MULTI; EXEC
        WATCH k; b: SET k 2; MULTI; DISCARD; MULTI; EXEC
        WATCH k; b: SET k 3; RESET; MULTI; EXEC";
    check(Redis82, "", dialogue);
}
