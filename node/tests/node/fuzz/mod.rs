//! Valid samples, changed at random, for each parser that the project wrote.
//!
//! Every run is the same. For a longer or another one, set `FUZZ_SCALE` or `FUZZ_SEED`.

mod append_only;
mod config;
mod control;
mod payloads;
mod resp;
mod values;

use fastrand::Rng;

/// Where widths change, and where arithmetic overflows.
const EDGES: [u64; 12] =
    [0, 1, 63, 127, 255, 4095, 0xFFFF, i32::MAX as u64, u32::MAX as u64, 1 << 46, i64::MAX as u64, u64::MAX];
const ODD_WORDS: [&str; 12] =
    ["", "-0", "01", "nan", "inf", "-inf", "1e400", "0.1", "*", "\"", "a\r\nb", "é #"];

fn setting(name: &str) -> u64 {
    std::env::var(name).map_or(1, |number| number.parse().unwrap())
}

/// One for each round.
fn mutators(rounds: u64) -> impl Iterator<Item = Mutator> {
    let mut seeds = Rng::with_seed(setting("FUZZ_SEED"));
    (0..rounds * setting("FUZZ_SCALE")).map(move |_| Mutator(seeds.fork()))
}

struct Mutator(Rng);

impl Mutator {
    fn one_in(&mut self, chances: u8) -> bool {
        self.0.u8(..chances) == 0
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.0.usize(..items.len())]
    }

    fn number(&mut self, old: u64) -> u64 {
        let near = if self.one_in(3) { old } else { *self.pick(&EDGES) };
        near.wrapping_add_signed(self.0.i64(-1..=1))
    }

    /// Drops, repeats or moves one item, or hands it to `change`.
    fn list<T: Clone>(&mut self, items: &mut Vec<T>, change: impl FnOnce(&mut Self, &mut T)) {
        if items.is_empty() {
            return;
        }
        let (at, other) = (self.0.usize(..items.len()), self.0.usize(..items.len()));
        match self.0.u8(..12) {
            0 => drop(items.remove(at)),
            1 => items.insert(other, items[at].clone()),
            2 => items.swap(at, other),
            3 => items[at] = items[other].clone(),
            _ => change(self, &mut items[at]),
        }
    }

    fn bytes(&mut self, bytes: &mut Vec<u8>) {
        if self.one_in(16) {
            return bytes.truncate(self.0.usize(..=bytes.len()));
        }
        self.list(bytes, |mutator, byte| {
            let (noise, flipped) = (mutator.0.u8(..), *byte ^ 1 << mutator.0.u8(..8));
            *byte = *mutator.pick(&[noise, flipped, flipped, 0, 0x80, 0xFF, b'\n', b'-', b'0', b'"']);
        });
    }

    fn word(&mut self, word: &mut Vec<u8>) {
        let old = String::from_utf8_lossy(word).parse().unwrap_or(0);
        match self.0.u8(..6) {
            0 | 1 => *word = self.number(old).to_string().into(),
            2 => *word = self.number(old).cast_signed().wrapping_neg().to_string().into(),
            3 => *word = self.pick(&ODD_WORDS).as_bytes().into(),
            4 => *word = word.repeat(40),
            _ => self.bytes(word),
        }
    }

    /// Changes one value somewhere in it.
    fn json(&mut self, json: &mut serde_json::Value) {
        use serde_json::Value::{Array, Null, Number, Object, String as Text};
        match json {
            _ if self.one_in(40) => *json = Null,
            Object(fields) if !fields.is_empty() => {
                let at = self.0.usize(..fields.len());
                self.json(fields.values_mut().nth(at).unwrap());
            }
            Array(items) => self.list(items, Self::json),
            Number(number) => *number = self.number(number.as_u64().unwrap_or(0)).into(),
            Text(text) => {
                let mut word = std::mem::take(text).into_bytes();
                self.word(&mut word);
                *text = String::from_utf8_lossy(&word).into();
            }
            _ => *json = self.number(0).into(),
        }
    }
}

fn words(line: &str) -> Vec<Vec<u8>> {
    standfast_wire::words::split_words(line.as_bytes()).unwrap()
}
