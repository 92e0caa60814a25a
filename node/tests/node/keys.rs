//! What generated commands cannot show: deadlines that pass, and scans of a changing keyspace.

use std::collections::HashSet;

use standfast_test_harness::{Frame, FrameExt, bulk, bulks, eventually, node};

#[test]
fn keys_go_at_their_deadline_without_being_touched() {
    let server = node!().start("");
    let mut client = server.client();
    client.ok("MSET stays 1 expires 1 renamed 1");
    client.ok("SET short 1 PX 1");
    client.ok("SET past 1 EXAT 1");
    client.run("PEXPIRE expires 20");
    client.run("GETEX renamed PX 20");
    client.run("RENAME renamed other");
    eventually("they are removed", || client.run("DBSIZE").integer() == 1);
    assert_eq!(client.run("KEYS *"), bulks(["stays"]));
    assert_eq!(client.run("RANDOMKEY"), bulk("stays"));
}

#[test]
fn a_scan_sees_every_key_that_stays_while_the_tables_grow_and_shrink() {
    const STAYING: usize = 2000;
    let server = node!().start("");
    let mut client = server.client();
    client.pipeline((0..STAYING).map(|n| ["SET".into(), format!("stays:{n}"), String::new()]));

    let (mut cursor, mut seen) = ("0".to_owned(), HashSet::new());
    for page in 0..STAYING {
        let reply = client.run(&format!("SCAN {cursor} MATCH stays:* COUNT 200"));
        seen.extend(reply.items()[1].items().iter().map(Frame::text));
        cursor = reply.items()[0].text();
        if cursor == "0" {
            break;
        }
        let command = if page % 2 == 0 { "MSET" } else { "DEL" };
        let passing = (0..2 * STAYING).flat_map(|n| [format!("passing:{n}"), String::new()]);
        client.call(&std::iter::once(command.into()).chain(passing).collect::<Vec<_>>());
    }
    assert_eq!((cursor.as_str(), seen.len()), ("0", STAYING));
}

#[test]
fn damaged_hyperloglogs_are_refused() {
    let server = node!().start("");
    let mut client = server.client();
    client.run("PFADD hll a b c");
    client.run("APPEND hll junk");
    for command in ["PFCOUNT hll", "PFCOUNT other hll", "PFMERGE other hll", "PFDEBUG TODENSE hll"] {
        assert!(client.run(command).error().starts_with("INVALIDOBJ"), "{command}");
    }
    assert_eq!(client.run("EXISTS other").integer(), 0);
    client.ok("PFSELFTEST");
}
