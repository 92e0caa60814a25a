//! The types of value that a key can hold.
//!
//! A small collection is one packed buffer that is searched from end to end. It takes its large form at the
//! sizes at which Redis does by default, and reports Redis's name for the nearest encoding.

mod cell;
mod hash;
mod list;
mod live_hash;
mod packed;
mod set;
mod sorted_set;
pub mod stream;
#[cfg(test)]
mod tests;
mod text;

pub use hash::{Field, Hash};
pub use list::{End, List};
pub use live_hash::LiveHash;
pub use set::Set;
pub use sorted_set::{Scored, SortedSet};
pub use stream::Stream;
pub use text::Element;

use crate::number::parse_i64;

/// A longer string makes a hash, set or sorted set take its large form.
const MAX_PACKED_STRING_BYTES: usize = 64;

#[derive(Clone)]
pub enum Value {
    String(Vec<u8>),
    List(List),
    Hash(Hash),
    Set(Set),
    SortedSet(SortedSet),
    Stream(Box<Stream>),
}

#[derive(Clone, Copy)]
pub enum ValueRef<'a> {
    String(&'a [u8]),
    List(&'a List),
    Hash(&'a Hash),
    Set(&'a Set),
    SortedSet(&'a SortedSet),
    Stream(&'a Stream),
}

pub enum ValueMut<'a> {
    String(&'a mut Vec<u8>),
    List(&'a mut List),
    Hash(&'a mut Hash),
    Set(&'a mut Set),
    SortedSet(&'a mut SortedSet),
    Stream(&'a mut Stream),
}

impl Value {
    #[inline]
    pub fn view(&self) -> ValueRef<'_> {
        match self {
            Self::String(bytes) => ValueRef::String(bytes),
            Self::List(list) => ValueRef::List(list),
            Self::Hash(hash) => ValueRef::Hash(hash),
            Self::Set(set) => ValueRef::Set(set),
            Self::SortedSet(set) => ValueRef::SortedSet(set),
            Self::Stream(stream) => ValueRef::Stream(stream),
        }
    }
}

impl ValueRef<'_> {
    /// A copy. That of a large collection shares most of its memory with the original, until either changes.
    pub fn to_value(self) -> Value {
        match self {
            Self::String(string) => Value::String(string.to_vec()),
            Self::List(list) => Value::List(list.clone()),
            Self::Hash(hash) => Value::Hash(hash.clone()),
            Self::Set(set) => Value::Set(set.clone()),
            Self::SortedSet(set) => Value::SortedSet(set.clone()),
            Self::Stream(stream) => Value::Stream(stream.clone().into()),
        }
    }

    /// As TYPE reports it.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::String(_) => "string",
            Self::List(_) => "list",
            Self::Hash(_) => "hash",
            Self::Set(_) => "set",
            Self::SortedSet(_) => "zset",
            Self::Stream(_) => "stream",
        }
    }

    /// As OBJECT ENCODING reports it.
    pub fn encoding_name(self) -> &'static str {
        const MAX_EMBEDDED_BYTES: usize = 44;
        match self {
            Self::String(bytes) if parse_i64(bytes).is_some() => "int",
            Self::String(bytes) if bytes.len() <= MAX_EMBEDDED_BYTES => "embstr",
            Self::String(_) => "raw",
            Self::List(list) => list.encoding_name(),
            Self::Hash(hash) => hash.encoding_name(),
            Self::Set(set) => set.encoding_name(),
            Self::SortedSet(set) => set.encoding_name(),
            Self::Stream(_) => "stream",
        }
    }

    /// Whether this is a collection that has lost its last member, and so must lose its key.
    pub fn is_exhausted(self) -> bool {
        match self {
            Self::String(_) | Self::Stream(_) => false,
            Self::List(list) => list.is_empty(),
            Self::Hash(hash) => hash.is_empty(),
            Self::Set(set) => set.is_empty(),
            Self::SortedSet(set) => set.is_empty(),
        }
    }

    /// About how many allocations dropping the value frees.
    pub fn free_effort(self) -> usize {
        match self {
            Self::String(_) => 1,
            Self::List(list) => list.free_effort(),
            Self::Hash(hash) => hash.free_effort(),
            Self::Set(set) => set.free_effort(),
            Self::SortedSet(set) => set.free_effort(),
            Self::Stream(stream) => stream.free_effort(),
        }
    }

    /// An estimate, in constant time, of the memory behind the value.
    pub fn allocated_bytes(self) -> usize {
        match self {
            Self::String(bytes) => bytes.len(),
            Self::List(list) => list.allocated_bytes(),
            Self::Hash(hash) => hash.allocated_bytes(),
            Self::Set(set) => set.allocated_bytes(),
            Self::SortedSet(set) => set.allocated_bytes(),
            Self::Stream(stream) => size_of::<Stream>() + stream.allocated_bytes(),
        }
    }
}

/// Estimates the sum of `count` sizes from the first few.
fn sampled_total(count: usize, sizes: impl Iterator<Item = usize>) -> usize {
    const SAMPLES: usize = 32;
    sizes.take(SAMPLES).sum::<usize>() * count / count.clamp(1, SAMPLES)
}
