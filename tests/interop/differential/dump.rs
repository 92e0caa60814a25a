//! All of a server's data, read with ordinary commands, in a form that is the same for every make of server.

use std::collections::{BTreeMap, BTreeSet};

use standfast_test_harness::{Client, FrameExt};
use standfast_wire::resp::Frame;

use super::case::{is_near, read_scores, sort, sort_pairs};

#[derive(Debug, PartialEq)]
pub struct Dump(BTreeMap<(usize, Vec<u8>), Record>);

#[derive(Debug, PartialEq)]
struct Record {
    kind: String,
    content: Frame,
    /// The key's, then those of a hash's fields.
    deadlines: Frame,
}

impl Dump {
    /// Reads databases 0 to 15, with few round trips. The client must speak RESP2, and is left on database 0.
    pub fn of(client: &mut Client) -> Self {
        let mut records = BTreeMap::new();
        let select = |db: usize| ["SELECT".to_owned(), db.to_string()];
        let listings = client.pipeline((0..16).flat_map(|db| [select(db), ["KEYS".into(), "*".into()]]));
        for (db, listing) in listings.into_iter().skip(1).step_by(2).enumerate() {
            let keys = items(listing);
            let keys: Vec<&[u8]> = keys.iter().map(bytes).collect();
            if !keys.is_empty() {
                client.call(&select(db));
                let found = keys.iter().zip(read_records(client, &keys));
                records.extend(found.filter_map(|(key, record)| Some(((db, key.to_vec()), record?))));
            }
        }
        client.call(&select(0));
        Self(records)
    }

    /// Leaves out what a real primary does not tell its replicas: consumers that hold nothing, and deliveries
    /// after the first.
    pub fn forget_unreplicated(&mut self) {
        let streams = self.0.values_mut().filter(|record| record.kind == "stream");
        for group in streams.flat_map(|stream| parts(parts(&mut stream.content).last_mut().unwrap())) {
            let [.., consumers, pending] = parts(group).as_mut_slice() else { unreachable!() };
            parts(consumers).clear();
            parts(pending).iter_mut().for_each(|entry| _ = parts(entry).pop());
        }
    }

    /// Describes the first key that differs. Deadlines may lie `slack_ms` apart.
    pub fn difference(&self, other: &Self, slack_ms: u64) -> Option<Difference> {
        let places: BTreeSet<_> = self.0.keys().chain(other.0.keys()).collect();
        places.into_iter().find_map(|place @ (db, key)| match (self.0.get(place), other.0.get(place)) {
            (Some(a), Some(b))
                if (&a.kind, &a.content) == (&b.kind, &b.content)
                    && is_near(&a.deadlines, &b.deadlines, slack_ms) =>
            {
                None
            }
            (a, b) => Some(Difference {
                key: key.clone(),
                text: format!("key \"{}\" of database {db} differs:\n  {a:?}\n  {b:?}", key.escape_ascii()),
            }),
        })
    }
}

#[derive(Debug, PartialEq)]
pub struct Difference {
    pub key: Vec<u8>,
    pub text: String,
}

fn items(reply: Frame) -> Vec<Frame> {
    match reply {
        Frame::Array(items) => items,
        other => panic!("expected an array, got {other:?}"),
    }
}

fn parts(reply: &mut Frame) -> &mut Vec<Frame> {
    let Frame::Array(parts) = reply else { panic!("expected an array") };
    parts
}

fn bytes(reply: &Frame) -> &[u8] {
    match reply {
        Frame::Bulk(bytes) => bytes,
        other => panic!("expected a string, got {other:?}"),
    }
}

fn read_records(client: &mut Client, keys: &[&[u8]]) -> Vec<Option<Record>> {
    let kinds: Vec<_> =
        client.pipeline(keys.iter().map(|key| [b"TYPE", *key])).iter().map(Frame::text).collect();
    let deadlines = client.pipeline(keys.iter().map(|key| [b"PEXPIRETIME", *key]));
    let contents = client.pipeline(keys.iter().zip(&kinds).map(|(key, kind)| reading(kind, key)));
    let record = |((key, kind), (deadline, mut content)): ((&&[u8], String), (Frame, Frame))| {
        let mut deadlines = vec![deadline];
        match (kind.as_str(), &mut content) {
            // Redis lists a hash whose fields have all expired until it gets round to removing it.
            ("none", _) => return None,
            (_, Frame::Array(items)) if items.is_empty() => return None,
            ("set", _) => sort(&mut content),
            ("hash", _) => {
                sort_pairs(&mut content);
                deadlines.extend(field_deadlines(client, key, content.items()));
            }
            // Redis 7.0 prints scores with more digits.
            ("zset", Frame::Array(flat)) => read_scores(flat),
            ("stream", _) => content = shared_facts(&content),
            _ => {}
        }
        Some(Record { kind, content, deadlines: Frame::Array(deadlines) })
    };
    keys.iter().zip(kinds).zip(deadlines.into_iter().zip(contents)).map(record).collect()
}

/// The command that reads all of a value.
fn reading<'a>(kind: &str, key: &'a [u8]) -> Vec<&'a [u8]> {
    match kind {
        "string" | "none" => vec![b"GET", key],
        "list" => vec![b"LRANGE", key, b"0", b"-1"],
        "set" => vec![b"SMEMBERS", key],
        "hash" => vec![b"HGETALL", key],
        "zset" => vec![b"ZRANGE", key, b"0", b"-1", b"WITHSCORES"],
        "stream" => vec![b"XINFO", b"STREAM", key, b"FULL", b"COUNT", b"0"],
        other => panic!("a key has the type {other}"),
    }
}

fn field_deadlines(client: &mut Client, key: &[u8], pairs: &[Frame]) -> Vec<Frame> {
    let count = (pairs.len() / 2).to_string();
    let mut command: Vec<&[u8]> = vec![b"HPEXPIRETIME", key, b"FIELDS", count.as_bytes()];
    command.extend(pairs.iter().step_by(2).map(bytes));
    match client.call(&command) {
        // Redis 7.0 has no field deadlines.
        Frame::Error(text) if text.starts_with("ERR unknown command") => {
            vec![Frame::Integer(-1); pairs.len() / 2]
        }
        reply => items(reply),
    }
}

/// The value that follows `name` in a flat map.
fn field(map: &Frame, name: &str) -> Frame {
    let pair = map.items().chunks(2).find(|pair| bytes(&pair[0]) == name.as_bytes());
    pair.unwrap_or_else(|| panic!("no {name} in {map:?}"))[1].clone()
}

/// Leaves out what each server has by itself: the times of delivery, and how entries are stored.
fn shared_facts(stream: &Frame) -> Frame {
    let each = |map: &Frame, name, keep: &dyn Fn(Frame) -> Frame| {
        Frame::Array(items(field(map, name)).into_iter().map(keep).collect())
    };
    let pending = |entry| {
        let mut entry = items(entry);
        entry.remove(2);
        Frame::Array(entry)
    };
    let group = |group| {
        let consumers = each(&group, "consumers", &|consumer| field(&consumer, "name"));
        let position = field(&group, "last-delivered-id");
        Frame::Array(vec![field(&group, "name"), position, consumers, each(&group, "pending", &pending)])
    };
    let plain = ["entries", "last-generated-id", "max-deleted-entry-id", "entries-added"]
        .map(|name| field(stream, name));
    Frame::Array(plain.into_iter().chain([each(stream, "groups", &group)]).collect())
}
