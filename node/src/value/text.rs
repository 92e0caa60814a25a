//! Byte strings that need no allocation when they are short.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

const INLINE_BYTES: usize = 22;

/// A few bytes held in place, or any number of them behind the pointer `P`.
#[derive(Clone, Copy)]
pub enum Text<P> {
    Inline { len: u8, bytes: [u8; INLINE_BYTES] },
    Pointer(P),
}

/// A string read from a collection: borrowed, or the digits of an integer that was stored in binary.
pub type Element<'a> = Text<&'a [u8]>;

impl<P> Text<P> {
    #[inline]
    pub(super) fn new<'a>(source: &'a [u8]) -> Self
    where
        P: From<&'a [u8]>,
    {
        if source.len() <= INLINE_BYTES { Self::inline(source) } else { Self::Pointer(source.into()) }
    }

    #[inline]
    pub(super) fn digits(number: i64) -> Self {
        Self::inline(itoa::Buffer::new().format(number).as_bytes())
    }

    #[inline]
    fn inline(source: &[u8]) -> Self {
        let mut bytes = [0; INLINE_BYTES];
        bytes[..source.len()].copy_from_slice(source);
        Self::Inline { len: source.len() as u8, bytes }
    }
}

impl<P: Deref<Target = [u8]>> Text<P> {
    #[inline]
    pub(super) fn element(&self) -> Element<'_> {
        Text::Pointer(self)
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        match self {
            Self::Inline { .. } => 0,
            Self::Pointer(bytes) => super::packed::size_class(bytes.len()),
        }
    }
}

impl<P: Deref<Target = [u8]>> Deref for Text<P> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Inline { len, bytes } => &bytes[..usize::from(*len)],
            Self::Pointer(bytes) => bytes,
        }
    }
}

impl<P: Deref<Target = [u8]>> AsRef<[u8]> for Text<P> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<P: Deref<Target = [u8]>> PartialEq for Text<P> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<P: Deref<Target = [u8]>> Eq for Text<P> {}

impl<P: Deref<Target = [u8]>> Hash for Text<P> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(self);
    }
}

impl<P: Deref<Target = [u8]>> PartialOrd for Text<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P: Deref<Target = [u8]>> Ord for Text<P> {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl<P: Deref<Target = [u8]>> fmt::Debug for Text<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\"{}\"", self.escape_ascii())
    }
}
