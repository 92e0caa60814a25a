//! What ACL rules make of each command of the table, against Redis.

use std::collections::BTreeSet;

use standfast_test_harness::{Client, Frame, FrameExt, Peer, Server, node};

use crate::differential::families;
use crate::differential::workload::Workload;

fn texts(client: &mut Client, line: &str) -> BTreeSet<String> {
    client.run(line).items().iter().map(Frame::text).collect()
}

#[test]
fn each_category_holds_the_same_commands() {
    let servers = [node!().start(""), Peer::Redis82.start("")];
    let mut clients = servers.each_ref().map(Server::client);
    let [ours, theirs] =
        clients.each_mut().map(|client| &texts(client, "ACL CAT fast") | &texts(client, "ACL CAT slow"));
    let shared = &ours & &theirs;
    assert!(shared.len() > 100);
    let mut differences = Vec::new();
    for category in texts(&mut clients[1], "ACL CAT") {
        let [ours, theirs] =
            clients.each_mut().map(|client| &texts(client, &format!("ACL CAT {category}")) & &shared);
        differences
            .extend(ours.symmetric_difference(&theirs).map(|command| format!("{command} @{category}")));
    }
    assert_eq!(differences, [""; 0]);
}

#[test]
fn each_command_needs_the_same_rights_to_its_keys() {
    let servers = [node!().start(""), Peer::Redis82.start("")];
    let mut clients = servers.each_ref().map(Server::client);
    // In Redis, `*` does not match the empty key.
    for (user, keys) in [("reader", "%R~* %R~"), ("writer", "%W~* %W~"), ("keyless", "resetkeys")] {
        clients.iter_mut().for_each(|client| client.ok(&format!("ACL SETUSER {user} +@all &* {keys}")));
    }
    let (mut differences, mut compared) = (BTreeSet::new(), 0);
    for step in Workload::new(1, families::ALL).take(3_000) {
        // The keys of a malformed command are a matter of opinion. And Redis misses the key of a lone PFMERGE.
        let is_lone_merge = matches!(step.command.as_slice(), [name, _] if name == b"PFMERGE");
        let is_refused = |client: &mut Client| matches!(client.call(&step.command), Frame::Error(_));
        if is_lone_merge || clients.each_mut().map(is_refused).contains(&true) {
            continue;
        }
        for user in ["reader", "writer", "keyless"] {
            let request = [&[b"ACL".into(), b"DRYRUN".into(), user.into()], step.command.as_slice()].concat();
            let [ours, theirs] =
                clients.each_mut().map(|client| matches!(client.call(&request), Frame::Simple(_)));
            differences
                .extend((ours != theirs).then(|| format!("{user}: {}", step.command[0].escape_ascii())));
            compared += 1;
        }
    }
    assert!(compared > 2_000);
    assert_eq!(differences, BTreeSet::new());
}
