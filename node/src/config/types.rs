//! The values of directives that are more than a number or a text.

use std::fmt;
use std::time::{Duration, Instant};

/// An enum whose variants are written as fixed words.
pub(super) trait Keyword: Copy + PartialEq + 'static {
    const WORDS: &'static [(&'static str, Self)];
}

macro_rules! keywords {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? })+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name { $($variant),+ }

        impl $name {
            /// The word that stands for this value in a configuration file.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }
        }

        impl Keyword for $name {
            const WORDS: &'static [(&'static str, Self)] = &[$(($word, Self::$variant)),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.as_str())
            }
        }
    )+};
}

keywords! {
    /// The least severe events that are logged.
    LogLevel { Debug = "debug", Verbose = "verbose", Notice = "notice", Warning = "warning", Nothing = "nothing" }

    /// When the append-only log is forced to disk.
    Fsync { EverySec = "everysec", Always = "always", No = "no" }

    /// When a replica loads a snapshot straight from the socket.
    DisklessLoad { Disabled = "disabled", OnEmptyDb = "on-empty-db", SwapDb = "swapdb" }

    /// Who may use a dangerous feature: nobody, everybody, or clients on this host.
    Allowed { No = "no", Yes = "yes", Local = "local" }

    /// The channels that a new ACL user starts with.
    ChannelDefault { AllChannels = "allchannels", ResetChannels = "resetchannels" }

    /// Which keys go when memory is full.
    MaxmemoryPolicy {
        VolatileLru = "volatile-lru",
        VolatileLfu = "volatile-lfu",
        VolatileRandom = "volatile-random",
        VolatileTtl = "volatile-ttl",
        AllKeysLru = "allkeys-lru",
        AllKeysLfu = "allkeys-lfu",
        AllKeysRandom = "allkeys-random",
        NoEviction = "noeviction",
    }
}

impl MaxmemoryPolicy {
    /// Whether keys carry a use counter in place of the time of their last use.
    pub fn is_lfu(self) -> bool {
        matches!(self, Self::VolatileLfu | Self::AllKeysLfu)
    }
}

/// Save once `after` has passed since the last save, if there were at least `changes` writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SavePoint {
    pub after: Duration,
    pub changes: u64,
}

/// A client is closed at `hard` bytes of unsent output, or after `soft_for` above `soft`. Zero is no limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BufferLimit {
    pub hard: u64,
    pub soft: u64,
    pub soft_for: Duration,
}

impl BufferLimit {
    /// `over_soft_since` is the caller's memory of when it last went over the soft limit.
    pub fn is_exceeded(&self, bytes: u64, over_soft_since: &mut Option<Instant>) -> bool {
        if self.soft == 0 || bytes < self.soft {
            *over_soft_since = None;
        } else if over_soft_since.get_or_insert_with(Instant::now).elapsed() > self.soft_for {
            return true;
        }
        self.hard > 0 && bytes >= self.hard
    }
}

/// The output limit of each class of client.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BufferLimits {
    pub normal: BufferLimit,
    pub replica: BufferLimit,
    pub pubsub: BufferLimit,
}

bitflags::bitflags! {
    /// Which keyspace notifications are sent, and on which of the two kinds of channel.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
    pub struct EventClasses: u16 {
        const KEYSPACE = 1;
        const KEYEVENT = 1 << 1;
        const GENERIC = 1 << 2;
        const STRING = 1 << 3;
        const LIST = 1 << 4;
        const SET = 1 << 5;
        const HASH = 1 << 6;
        const ZSET = 1 << 7;
        const EXPIRED = 1 << 8;
        const EVICTED = 1 << 9;
        const STREAM = 1 << 10;
        const KEY_MISS = 1 << 11;
        const NEW = 1 << 12;
        /// Never sent, but kept so that `CONFIG GET` gives back what was set.
        const MODULE = 1 << 13;
    }
}

impl EventClasses {
    const ALIAS_A: Self =
        Self::all().difference(Self::KEYSPACE.union(Self::KEYEVENT).union(Self::KEY_MISS).union(Self::NEW));

    /// In the order in which Redis prints them.
    pub(super) const LETTERS: [(char, Self); 15] = [
        ('A', Self::ALIAS_A),
        ('g', Self::GENERIC),
        ('$', Self::STRING),
        ('l', Self::LIST),
        ('s', Self::SET),
        ('h', Self::HASH),
        ('z', Self::ZSET),
        ('x', Self::EXPIRED),
        ('e', Self::EVICTED),
        ('t', Self::STREAM),
        ('d', Self::MODULE),
        ('n', Self::NEW),
        ('K', Self::KEYSPACE),
        ('E', Self::KEYEVENT),
        ('m', Self::KEY_MISS),
    ];
}
