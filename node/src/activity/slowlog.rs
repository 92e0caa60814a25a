//! The latest commands that took longer than `slowlog-log-slower-than`.

use std::collections::VecDeque;
use std::time::Duration;

use parking_lot::Mutex;

use super::redaction::without_secrets;
use crate::client::Client;
use crate::clock::unix_time;
use crate::reply::Reply;
use crate::request::{Args, Signature};

const MAX_WORDS: usize = 32;
const MAX_WORD_BYTES: usize = 128;

struct Entry {
    id: u64,
    unix_seconds: u64,
    took: Duration,
    words: Vec<Vec<u8>>,
    address: String,
    client_name: String,
}

#[derive(Default)]
struct State {
    /// Newest first.
    entries: VecDeque<Entry>,
    next_id: u64,
}

#[derive(Default)]
pub struct SlowLog(Mutex<State>);

fn abridged(words: &[&[u8]]) -> Vec<Vec<u8>> {
    let cut = |word: &&[u8]| match word.split_at_checked(MAX_WORD_BYTES) {
        Some((start, rest @ [_, ..])) => {
            [start, format!("... ({} more bytes)", rest.len()).as_bytes()].concat()
        }
        _ => word.to_vec(),
    };
    let (kept, rest) = words.split_at(if words.len() > MAX_WORDS { MAX_WORDS - 1 } else { words.len() });
    let remark = (!rest.is_empty()).then(|| format!("... ({} more arguments)", rest.len()).into_bytes());
    kept.iter().map(cut).chain(remark).collect()
}

impl SlowLog {
    #[cold]
    pub fn add(&self, client: &Client, command: &Signature, args: Args<'_>, took: Duration, max_len: usize) {
        let words = abridged(&without_secrets(command.name, args));
        let (address, client_name) = (client.address.clone(), client.profile.lock().name.clone());
        let State { entries, next_id } = &mut *self.0.lock();
        let unix_seconds = unix_time().as_secs();
        entries.push_front(Entry { id: *next_id, unix_seconds, took, words, address, client_name });
        entries.truncate(max_len);
        *next_id += 1;
    }

    pub fn count(&self) -> usize {
        self.0.lock().entries.len()
    }

    pub fn clear(&self) {
        self.0.lock().entries.clear();
    }

    pub fn write_newest(&self, count: usize, reply: &mut Reply) {
        let entries = &self.0.lock().entries;
        reply.array(count.min(entries.len()));
        for entry in entries.iter().take(count) {
            reply.array(6);
            for number in [entry.id, entry.unix_seconds, entry.took.as_micros() as u64] {
                reply.integer(number as i64);
            }
            reply.bulks(&entry.words);
            reply.bulk(&entry.address);
            reply.bulk(&entry.client_name);
        }
    }
}
