//! Each collection against a model that is too simple to be wrong.

mod hash;
mod list;
mod set;
mod sorted_set;

use proptest::prelude::*;

/// Few cases, since each is hundreds of steps.
fn config() -> ProptestConfig {
    ProptestConfig { cases: 48, ..ProptestConfig::default() }
}

/// The strings that one case draws from. They decide which forms a collection passes through.
#[derive(Clone, Copy, Debug)]
enum Alphabet {
    Integers,
    Short,
    Any,
}

impl Alphabet {
    fn any() -> impl Strategy<Value = Self> {
        prop_oneof![Just(Self::Integers), Just(Self::Short), Just(Self::Any)]
    }

    /// A different string for each seed.
    fn string(self, seed: usize) -> Vec<u8> {
        let signed = if seed.is_multiple_of(2) { seed as i64 } else { -(seed as i64) };
        let text = match (self, seed % 5) {
            (Self::Integers, _) | (_, 0) => (signed * 10_000i64.pow(seed as u32 / 7 % 4)).to_string(),
            (_, 1) => format!("0{seed}"),
            (Self::Any, 2) => format!("{seed:x>width$}", width = seed * 7 % 600),
            _ => format!("member:{seed:_>width$}", width = seed % 40),
        };
        text.into_bytes()
    }
}

/// Pages through a collection, seven members at a time.
fn scan<T: Ord, I: Iterator<Item = T>>(page: impl Fn(u32, usize) -> (I, Option<u32>)) -> Vec<T> {
    let (mut met, mut cursor) = (Vec::new(), Some(0));
    while let Some(from) = cursor {
        let (items, next) = page(from, 7);
        met.extend(items);
        cursor = next;
    }
    met.sort();
    met
}
