//! What generated commands cannot show: scans of a changing collection, chance, and field deadlines that pass.

use std::collections::BTreeSet;

use standfast_test_harness::{Client, Frame, FrameExt, bulk, bulks, eventually, node};

/// The commands of one type. `MEMBER` stands for a member's name in `entry`.
struct Kind {
    add: &'static str,
    entry: &'static [&'static str],
    remove: &'static str,
    scan: &'static str,
    draw: &'static str,
}

const KINDS: [Kind; 3] = [
    Kind { add: "HSET", entry: &["MEMBER", "v"], remove: "HDEL", scan: "HSCAN", draw: "HRANDFIELD" },
    Kind { add: "SADD", entry: &["MEMBER"], remove: "SREM", scan: "SSCAN", draw: "SRANDMEMBER" },
    Kind { add: "ZADD", entry: &["1", "MEMBER"], remove: "ZREM", scan: "ZSCAN", draw: "ZRANDMEMBER" },
];

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}:{number}")).collect()
}

fn texts(reply: &Frame) -> Vec<String> {
    reply.items().iter().map(Frame::text).collect()
}

impl Kind {
    fn add(&self, client: &mut Client, names: &[String]) {
        let entries =
            names.iter().flat_map(|name| self.entry.iter().map(|word| word.replace("MEMBER", name)));
        client
            .call(&[self.add.into(), "key".into()].into_iter().chain(entries).collect::<Vec<_>>())
            .integer();
    }

    fn remove(&self, client: &mut Client, names: &[String]) {
        client.call(&[&[self.remove.into(), "key".into()], names].concat()).integer();
    }
}

#[test]
fn a_scan_meets_each_lasting_member_once_while_the_collection_grows_and_shrinks() {
    let server = node!().start("");
    let mut client = server.client();
    let (lasting, passing) = (names("lasting", 600), names("passing", 6_000));
    for kind in KINDS {
        client.ok("FLUSHALL");
        kind.add(&mut client, &lasting);
        let (mut cursor, mut met, mut pages) = ("0".to_owned(), Vec::new(), 0);
        while pages == 0 || cursor != "0" {
            let reply = client.run(&format!("{} key {cursor} COUNT 80", kind.scan));
            let page = texts(&reply.items()[1]);
            assert!(page.len() < 200 && pages < lasting.len(), "{} keeps to its COUNT, and ends", kind.scan);
            met.extend(page.into_iter().filter(|name| name.starts_with("lasting")));
            (cursor, pages) = (reply.items()[0].text(), pages + 1);
            if pages % 2 == 1 { kind.add(&mut client, &passing) } else { kind.remove(&mut client, &passing) }
        }
        assert!(pages > 4);
        assert_eq!(met.len(), lasting.len(), "{}", kind.scan);
        assert_eq!(BTreeSet::from_iter(&met), BTreeSet::from_iter(&lasting), "{}", kind.scan);
    }
}

#[test]
fn draws_reach_every_member_and_repeat_none_unless_asked() {
    let server = node!().start("");
    let mut client = server.client();
    for (kind, size) in KINDS.iter().flat_map(|kind| [(kind, 10), (kind, 600)]) {
        client.ok("FLUSHALL");
        let members = names("member", size);
        kind.add(&mut client, &members);
        let mut draw =
            |count: i64| BTreeSet::from_iter(texts(&client.run(&format!("{} key {count}", kind.draw))));
        // A member is missed less than once in 10^14 times.
        let (members, size) = (BTreeSet::from_iter(members), size as i64);
        assert_eq!(draw(-40 * size), members);
        for count in [size / 5, size - 1] {
            let drawn = draw(count);
            assert!(drawn.len() == count as usize && drawn.is_subset(&members), "{} {count}", kind.draw);
        }
        let endless = client.run(&format!("{} key -9223372036854775807", kind.draw));
        assert_eq!(endless.error(), "ERR value is out of range");
    }
}

#[test]
fn spop_gives_as_many_as_asked_and_each_member_once() {
    let server = node!().start("");
    let (mut client, members) = (server.client(), names("member", 3_000));
    KINDS[1].add(&mut client, &members);
    let mut popped = vec![client.run("SPOP key").text()];
    for (asked, given) in [(0, 0), (99, 99), (2_000, 2_000), (5_000, 900)] {
        let members = texts(&client.run(&format!("SPOP key {asked}")));
        assert_eq!(members.len(), given);
        popped.extend(members);
    }
    assert_eq!(BTreeSet::from_iter(popped), BTreeSet::from_iter(members));
    assert_eq!(client.run("EXISTS key").integer(), 0);
}

#[test]
fn fields_go_at_their_deadline_without_being_touched_and_take_an_empty_hash_along() {
    let server = node!().start("--notify-keyspace-events Khg");
    let (mut client, mut listener) = (server.client(), server.client());
    client.run("HSET small stays 1 goes 1");
    let fields = names("field", 2_000);
    KINDS[0].add(&mut client, &fields);
    listener.run("SUBSCRIBE __keyspace@0__:small");

    client.run(&format!("HPEXPIRE key 20 FIELDS {} {}", fields.len(), fields.join(" ")));
    client.run("HPEXPIRE small 20 FIELDS 1 goes");
    assert_eq!([(); 2].map(|()| listener.read().items()[2].clone()), [bulk("hexpire"), bulk("hexpired")]);
    eventually("the large hash is gone", || client.run("DBSIZE").integer() == 1);
    assert_eq!(client.run("HGETALL small"), bulks(["stays", "1"]));
}
