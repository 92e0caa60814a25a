//! The eight bytes that an entry starts with, and where they say that its other parts lie.

use crate::keyspace::recency::Usage;
use crate::rdb::Needs;

/// Room for a value of any type.
pub const OBJECT_BYTES: usize = 24;
/// Longer strings get an allocation of their own, so that a change of deadline does not copy them.
pub const MAX_INLINE_BYTES: usize = 1024;

/// A key of this length or more has its length in front of it.
const LONG_KEY: u8 = u8::MAX;
const INLINE_LEN: u16 = (1 << 11) - 1;
const HAS_DEADLINE: u16 = 1 << 11;
const MARK: u16 = 1 << 12;
const NEEDS_SHIFT: u32 = 13;
const _: () = assert!(size_of::<Header>() == 8 && MAX_INLINE_BYTES <= INLINE_LEN as usize);

/// What an entry holds: a string behind its key, or an object of one of the types of `Value`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tag {
    Inline,
    String,
    List,
    Hash,
    Set,
    SortedSet,
    Stream,
}

#[derive(Clone, Copy)]
pub struct Header {
    pub usage: Usage,
    bits: u16,
    key_len: u8,
    pub tag: Tag,
}

impl Header {
    #[inline]
    pub fn new(tag: Tag, key_len: usize, inline_len: usize, has_deadline: bool) -> Self {
        assert!(inline_len <= MAX_INLINE_BYTES);
        let bits = inline_len as u16 | if has_deadline { HAS_DEADLINE } else { 0 };
        Self { usage: Usage::default(), bits, key_len: key_len.try_into().unwrap_or(LONG_KEY), tag }
    }

    #[inline]
    pub fn has_deadline(self) -> bool {
        self.bits & HAS_DEADLINE != 0
    }

    #[inline]
    pub fn inline_len(self) -> usize {
        (self.bits & INLINE_LEN).into()
    }

    /// `None` if the length lies at [`Self::key_len_at`].
    #[inline]
    pub fn short_key_len(self) -> Option<usize> {
        (self.key_len != LONG_KEY).then_some(self.key_len.into())
    }

    pub const DEADLINE_AT: usize = size_of::<Self>();

    #[inline]
    pub fn object_at(self) -> usize {
        Self::DEADLINE_AT + if self.has_deadline() { size_of::<u64>() } else { 0 }
    }

    #[inline]
    pub fn key_len_at(self) -> usize {
        self.object_at() + if self.tag == Tag::Inline { 0 } else { OBJECT_BYTES }
    }

    #[inline]
    pub fn key_at(self) -> usize {
        self.key_len_at() + if self.key_len == LONG_KEY { size_of::<usize>() } else { 0 }
    }

    #[inline]
    pub fn mark(self) -> bool {
        self.bits & MARK != 0
    }

    #[inline]
    pub fn set_mark(&mut self, mark: bool) {
        self.bits = self.bits & !MARK | if mark { MARK } else { 0 };
    }

    #[inline]
    pub fn needs(self) -> Needs {
        match self.bits >> NEEDS_SHIFT {
            0 => Needs::Plain,
            1 => Needs::Redis7,
            _ => Needs::FieldDeadlines,
        }
    }

    #[inline]
    pub fn set_needs(&mut self, needs: Needs) {
        self.bits = self.bits & ((1 << NEEDS_SHIFT) - 1) | (needs as u16) << NEEDS_SHIFT;
    }
}
