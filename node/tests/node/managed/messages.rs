//! What clients are told unasked waits for the commit, as replies do.

use standfast_test_harness::Client;

use super::*;

/// Clients that are each owed one message, by commands that have run while the voter is frozen.
fn listeners_to_uncommitted_changes(primary: &Member, voter: &Member) -> [Client; 4] {
    let subscriptions = [
        &["SUBSCRIBE __keyspace@0__:key"][..],
        &["HELLO 3", "CLIENT TRACKING ON", "GET key"],
        &["SUBSCRIBE transaction"],
        &["SUBSCRIBE script"],
    ];
    let listeners = subscriptions.map(|lines| {
        let mut listener = primary.server.client();
        lines.iter().for_each(|line| _ = listener.run(line));
        listener
    });
    voter.server.freeze();
    let (mut writer, mut admin) = (primary.server.client(), primary.server.client());
    let script = "EVAL \"redis.call('PUBLISH', 'script', 1)\" 0";
    ["SET key 1", "MULTI", "PUBLISH transaction 1", "EXEC", script].iter().for_each(|line| writer.send(line));
    eventually("all have run", || !admin.info("cmdstat_eval").is_empty());
    listeners
}

#[test]
fn no_message_tells_of_a_change_that_was_never_committed() {
    let (primary, voter) = pair(Commit::Sync, "--notify-keyspace-events KA");
    let mut listeners = listeners_to_uncommitted_changes(&primary, &voter);
    primary.seal(2);
    assert!(listeners.iter_mut().all(Client::is_closed));
}

#[test]
fn held_messages_arrive_with_the_commit() {
    let (primary, voter) = pair(Commit::Sync, "--notify-keyspace-events KA");
    let listeners = listeners_to_uncommitted_changes(&primary, &voter);
    voter.server.thaw();
    let kinds = listeners.map(|mut listener| listener.read().items()[0].text());
    assert_eq!(kinds, ["message", "invalidate", "message", "message"]);
}
