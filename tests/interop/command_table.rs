//! The node's command table beside Redis's.
//!
//! Redis 7.2 lies between the two releases here, so a node with the commands of both has its commands too.

use std::collections::BTreeMap;

use standfast_test_harness::{Client, Frame, FrameExt, Peer, node};

/// Redis's flags for what the node does in other ways.
const NOT_SHOWN: [&str; 4] = ["skip_monitor", "skip_slowlog", "no_async_loading", "asking"];

/// Flags that only one side gives a command. docs/commands.md has the reasons.
const KNOWN_DIFFERENCES: [(&str, &str); 5] = [
    ("lastsave", "admin"),
    ("role", "admin"),
    ("psync", "stale"),
    ("sync", "stale"),
    ("sort_ro", "movablekeys"),
];

/// What both must agree on: arity, flags, first key, last key, step, and ACL categories.
fn essentials(row: &[Frame]) -> String {
    let words = |list: &Frame| {
        let mut words: Vec<_> = list.items().iter().map(Frame::text).collect();
        words.retain(|word| {
            !NOT_SHOWN.contains(&word.as_str()) && !KNOWN_DIFFERENCES.contains(&(&row[0].text(), word))
        });
        words.sort();
        words.join(",")
    };
    format!("{:?} {} {:?} {}", row[1], words(&row[2]), &row[3..6], words(&row[6]))
}

/// Without modules' commands, and without those of cluster mode.
fn table(client: &mut Client) -> BTreeMap<String, String> {
    let all = client.run("COMMAND");
    let rows = all.items().iter().flat_map(|row| [row].into_iter().chain(row.items()[9].items()));
    let rows = rows.map(|row| (row.items()[0].text(), essentials(row.items())));
    rows.filter(|(name, row)| !name.starts_with("cluster|") && !row.contains("module")).collect()
}

#[test]
fn the_node_has_every_command_of_redis_with_its_arity_flags_and_keys() {
    let [ours, older, newer] = [node!().start(""), Peer::Redis70.start(""), Peer::Redis82.start("")]
        .map(|server| table(&mut server.client()));
    let mut differences = Vec::new();
    for (name, theirs) in &newer {
        let own = ours.get(name);
        if own != Some(theirs) {
            differences.push(format!("{name}\n   node: {own:?}\n  Redis: {theirs:?}"));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(older.keys().all(|name| ours.contains_key(name)));
    let extra: Vec<_> = ours.keys().filter(|name| !newer.contains_key(*name)).collect();
    assert_eq!(extra, ["standfast.peer", "standfast.restore"]);
}

#[test]
fn command_finds_the_keys_that_redis_finds() {
    let requests = "GET k; MSET a 1 b 2; BLPOP a b 0; BITOP AND d a b; OBJECT ENCODING k; ZUNIONSTORE d 2 a b WEIGHTS 1 2
        ZUNION 5 a; LMPOP 2 a b LEFT; BZMPOP 0 1 a MIN; SINTERCARD 0 a; EVAL s 2 a b c; EVAL s 0; FCALL f 1 a
        SORT k BY w GET g STORE d; SORT k; XREAD COUNT 1 STREAMS a b 0 0; XREADGROUP GROUP g c STREAMS a >
        MIGRATE h 1 k 0 0; MIGRATE h 1 '' 0 0 AUTH p KEYS a b; GEORADIUS k 0 0 1 m STORE d; MEMORY USAGE k
        PING a; SPUBLISH a b; GET; GET a b; NOSUCH a; OBJECT NOSUCH k";
    let others =
        "GETKEYSANDFLAGS GET k; GETKEYSANDFLAGS EXISTS a b; GETKEYSANDFLAGS INCR k; INFO get nosuch incr
        INFO object|encoding|x; DOCS nosuch; LIST x; LIST FILTERBY x y; LIST FILTERBY MODULE x
        LIST FILTERBY ACLCAT none; LIST FILTERBY PATTERN CONFIG|G*; COUNT x";
    let split = |lines: &'static str| lines.split([';', '\n']).map(str::trim);
    let lines: Vec<_> = split(requests)
        .map(|line| format!("GETKEYS {line}"))
        .chain(split(others).map(String::from))
        .collect();
    let servers = [node!().start(""), Peer::Redis82.start("")];
    let mut clients = servers.each_ref().map(|server| server.client());
    for protocol in ["HELLO 2", "HELLO 3"] {
        clients.iter_mut().for_each(|client| _ = client.run(protocol));
        for line in &lines {
            let [ours, theirs] = clients.each_mut().map(|client| client.run(&format!("COMMAND {line}")));
            assert_eq!(ours, theirs, "COMMAND {line}");
        }
    }
}
