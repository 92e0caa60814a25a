//! All of a server's data, read with ordinary commands, in a form that is the same for every make of server.

use std::collections::{BTreeMap, BTreeSet};

use standfast_test_harness::Client;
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
    /// Reads databases 0 to 15. The client must speak RESP2, and is left on database 0.
    pub fn of(client: &mut Client) -> Self {
        let mut records = BTreeMap::new();
        for db in (0..16).rev() {
            assert_eq!(client.call(&["SELECT", &db.to_string()]), Frame::Simple("OK".into()));
            for key in items(client.call(&["KEYS", "*"])) {
                records.insert((db, bytes(&key).to_vec()), read_record(client, bytes(&key)));
            }
        }
        Self(records)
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

fn bytes(reply: &Frame) -> &[u8] {
    match reply {
        Frame::Bulk(bytes) => bytes,
        other => panic!("expected a string, got {other:?}"),
    }
}

fn read_record(client: &mut Client, key: &[u8]) -> Record {
    let Frame::Simple(kind) = client.call(&[b"TYPE", key]) else { panic!("TYPE gave no name") };
    let mut deadlines = vec![client.call(&[b"PEXPIRETIME", key])];
    let mut sorted = |command: &[u8], sort: fn(&mut Frame)| {
        let mut reply = client.call(&[command, key]);
        sort(&mut reply);
        reply
    };
    let content = match kind.as_str() {
        "set" => sorted(b"SMEMBERS", sort),
        "hash" => {
            let content = sorted(b"HGETALL", sort_pairs);
            deadlines.extend(field_deadlines(client, key, &items(content.clone())));
            content
        }
        "string" => client.call(&[b"GET", key]),
        "list" => client.call(&[b"LRANGE", key, b"0", b"-1"]),
        "zset" => read_sorted_set(client, key),
        "stream" => read_stream(client, key),
        other => panic!("a key has the type {other}"),
    };
    Record { kind, content, deadlines: Frame::Array(deadlines) }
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

/// Scores are compared as numbers, since Redis 7.0 prints them with more digits.
fn read_sorted_set(client: &mut Client, key: &[u8]) -> Frame {
    let mut flat = items(client.call(&[b"ZRANGE", key, b"0", b"-1", b"WITHSCORES"]));
    read_scores(&mut flat);
    Frame::Array(flat)
}

/// The value that follows `name` in a flat map.
fn field(map: &Frame, name: &str) -> Frame {
    let flat = items(map.clone());
    let pair = flat.chunks(2).find(|pair| bytes(&pair[0]) == name.as_bytes());
    pair.unwrap_or_else(|| panic!("no {name} in {map:?}"))[1].clone()
}

/// Leaves out what each server has by itself: the times of delivery, and how entries are stored.
fn read_stream(client: &mut Client, key: &[u8]) -> Frame {
    let stream = client.call(&[&b"XINFO"[..], b"STREAM", key, b"FULL", b"COUNT", b"0"]);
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
        .map(|name| field(&stream, name));
    Frame::Array(plain.into_iter().chain([each(&stream, "groups", &group)]).collect())
}
