//! A fingerprint of the data. It is the one that Redis computes, so a node can be compared with a real server.

use std::fmt;

use sha1_smol::Sha1;

use crate::keyspace::{Entry, Keys};
use crate::number::format_f64;
use crate::value::ValueRef;
use crate::value::stream::StreamId;

#[derive(Clone, Copy, Default)]
pub struct Digest([u8; 20]);

impl Digest {
    /// Takes in one of several things whose order does not matter.
    fn include(self, bytes: impl AsRef<[u8]>) -> Self {
        let hash = Sha1::from(bytes).digest().bytes();
        Self(std::array::from_fn(|at| self.0[at] ^ hash[at]))
    }

    /// Takes in the next thing of a sequence.
    fn then(self, bytes: impl AsRef<[u8]>) -> Self {
        Self::default().include(self.include(bytes).0)
    }

    fn of_type(self, number: u32) -> Self {
        self.then(number.to_be_bytes())
    }

    /// The value, and whether it has a deadline.
    pub fn with_value(self, entry: &Entry) -> Self {
        let pair = |first: &[u8], second: &[u8]| Self::default().then(first).then(second);
        let digest = match entry.value() {
            ValueRef::String(bytes) => self.of_type(0).then(bytes),
            ValueRef::List(list) => list.iter().fold(self.of_type(1), Self::then),
            ValueRef::Set(set) => set.iter().fold(self.of_type(2), Self::include),
            ValueRef::SortedSet(set) => set.iter().fold(self.of_type(3), |digest, (member, score)| {
                let mut text = Vec::new();
                format_f64(score, &mut text);
                digest.include(pair(member.as_ref(), &text).0)
            }),
            ValueRef::Hash(hash) => hash.iter().fold(self.of_type(4), |digest, field| {
                let own = pair(field.name.as_ref(), field.value.as_ref());
                digest.include(if field.deadline.is_some() { own.include("!!hexpire!!") } else { own }.0)
            }),
            ValueRef::Stream(stream) => {
                let mut digits = itoa::Buffer::new();
                stream.entries.range(StreamId::ZERO, StreamId::MAX).fold(self.of_type(6), |digest, entry| {
                    let start = digest.then(format!("{}.{}", entry.id.ms, entry.id.seq));
                    entry
                        .fields
                        .flat_map(<[_; 2]>::from)
                        .fold(start, |digest, word| digest.then(word.text(&mut digits)))
                })
            }
        };
        if entry.deadline().is_some() { digest.include("!!expire!!") } else { digest }
    }

    /// With the keys that are due but not yet removed, on which a primary and its replicas agree.
    pub fn of_all(keys: &mut Keys<'_>) -> Self {
        let mut digest = Self::default();
        for db in 0..keys.dbs_in_use() {
            if keys.counts(db).keys > 0 {
                digest = digest.then((db as u32).to_be_bytes());
                keys.visit_all(db, |entry| {
                    digest = digest.include(Self::default().then(entry.key()).with_value(entry).0)
                });
            }
        }
        digest
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
