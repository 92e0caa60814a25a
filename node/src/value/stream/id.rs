//! The ID of a stream entry.

/// Two numbers of twenty digits and a dash.
const MAX_TEXT_BYTES: usize = 41;

/// A time in milliseconds and a sequence number within it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamId {
    pub ms: u64,
    pub seq: u64,
}

impl StreamId {
    pub const ZERO: Self = Self { ms: 0, seq: 0 };
    pub const MAX: Self = Self { ms: u64::MAX, seq: u64::MAX };

    pub fn successor(self) -> Option<Self> {
        self.wide().checked_add(1).map(Self::from_wide)
    }

    pub fn predecessor(self) -> Option<Self> {
        self.wide().checked_sub(1).map(Self::from_wide)
    }

    pub fn text(self) -> IdText {
        let (mut text, mut digits) = (IdText { bytes: [b'-'; MAX_TEXT_BYTES], len: 0 }, itoa::Buffer::new());
        for (gap, number) in [(0, self.ms), (1, self.seq)] {
            let digits = digits.format(number).as_bytes();
            text.bytes[text.len + gap..][..digits.len()].copy_from_slice(digits);
            text.len += gap + digits.len();
        }
        text
    }

    pub fn to_be_bytes(self) -> [u8; 16] {
        self.wide().to_be_bytes()
    }

    pub fn from_be_bytes(bytes: [u8; 16]) -> Self {
        Self::from_wide(u128::from_be_bytes(bytes))
    }

    fn wide(self) -> u128 {
        u128::from(self.ms) << 64 | u128::from(self.seq)
    }

    fn from_wide(wide: u128) -> Self {
        Self { ms: (wide >> 64) as u64, seq: wide as u64 }
    }
}

/// An ID as clients see it, `ms-seq`, without an allocation.
pub struct IdText {
    bytes: [u8; MAX_TEXT_BYTES],
    len: usize,
}

impl AsRef<[u8]> for IdText {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}
