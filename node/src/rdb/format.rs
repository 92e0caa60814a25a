//! Versions of the format, and which of them can hold what.

use std::fmt;

use super::Problem;
use crate::value::ValueRef;

/// What data asks of the format. A data set needs the greatest that any part of it does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Needs {
    #[default]
    Plain,
    /// Streams with their counters, and functions.
    Redis7,
    FieldDeadlines,
}

impl Needs {
    pub fn of(value: ValueRef) -> Self {
        match value {
            ValueRef::Stream(_) => Self::Redis7,
            ValueRef::Hash(hash) if hash.next_deadline().is_some() => Self::FieldDeadlines,
            _ => Self::Plain,
        }
    }
}

/// The two lines of servers, whose formats parted after version 11.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Family {
    #[default]
    Redis,
    Valkey,
}

/// A version of the format. It shows as the header that announces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    version: u16,
}

impl Format {
    const REDIS_5: Self = Self { version: 9 };
    const REDIS_7_0: Self = Self { version: 10 };
    const REDIS_7_4: Self = Self { version: 12 };
    const VALKEY_9: Self = Self { version: 80 };
    pub(super) const HEADER_BYTES: usize = 9;

    /// The oldest format that holds such data and that `family` reads.
    pub fn lowest(needs: Needs, family: Family) -> Self {
        match (needs, family) {
            (Needs::Plain, _) => Self::REDIS_5,
            (Needs::Redis7, _) => Self::REDIS_7_0,
            (Needs::FieldDeadlines, Family::Redis) => Self::REDIS_7_4,
            (Needs::FieldDeadlines, Family::Valkey) => Self::VALKEY_9,
        }
    }

    pub fn version(self) -> u16 {
        self.version
    }

    /// Whose header the format has.
    pub fn family(self) -> Family {
        if self == Self::VALKEY_9 { Family::Valkey } else { Family::Redis }
    }

    pub fn holds(self, needs: Needs) -> bool {
        self.version >= Self::lowest(needs, Family::Redis).version
    }

    pub(super) fn has_checksum(self) -> bool {
        self.version >= 5
    }

    pub(super) fn from_version(version: u16) -> Option<Self> {
        let is_known = (1..=Self::REDIS_7_4.version).contains(&version) || version == Self::VALKEY_9.version;
        is_known.then_some(Self { version })
    }

    pub(super) fn from_header(header: [u8; Self::HEADER_BYTES]) -> Result<Self, Problem> {
        let header = str::from_utf8(&header).map_err(|_| Problem::NotRdb)?;
        let digits = header.strip_prefix("REDIS").or_else(|| header.strip_prefix("VALKEY"));
        let version = digits.and_then(|digits| digits.parse().ok()).ok_or(Problem::NotRdb)?;
        let format = Self::from_version(version).filter(|format| format.to_string() == header);
        format.ok_or_else(|| Problem::Version(header.into()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.family() {
            Family::Redis => write!(formatter, "REDIS{:04}", self.version),
            Family::Valkey => write!(formatter, "VALKEY{:03}", self.version),
        }
    }
}
