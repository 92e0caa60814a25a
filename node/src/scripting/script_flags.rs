//! What a script or a function declares about itself.

use standfast_wire::words::split_words;

use crate::engine::flag::{self, Flags};

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    pub struct ScriptFlags: u8 {
        const NO_WRITES = 1;
        const ALLOW_OOM = 1 << 1;
        const ALLOW_STALE = 1 << 2;
        const NO_CLUSTER = 1 << 3;
        const ALLOW_CROSS_SLOT_KEYS = 1 << 4;
    }
}

/// In the order of the bits.
const NAMES: [&str; 5] = ["no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"];

impl ScriptFlags {
    pub fn named(name: &[u8]) -> Option<Self> {
        NAMES.iter().position(|known| known.as_bytes() == name).map(|bit| Self::from_bits_retain(1 << bit))
    }

    pub fn names(self) -> Vec<&'static str> {
        self.iter().map(|flag| NAMES[flag.bits().ilog2() as usize]).collect()
    }

    /// The flags by which the node admits a run, as it would a command.
    pub fn as_command(self) -> Flags {
        let unless = |own: Self, flag: Flags| if self.intersects(own) { 0 } else { flag };
        let stale = if self.contains(Self::ALLOW_STALE) { flag::WHILE_STALE } else { 0 };
        stale | unless(Self::NO_WRITES, flag::WRITE) | unless(Self::NO_WRITES | Self::ALLOW_OOM, flag::GROWS)
    }
}

/// A first line such as `#!lua name=mine`.
pub struct Shebang<'a> {
    pub engine: String,
    pub options: Vec<String>,
    /// The code. It starts with the line break, so that lines keep their numbers.
    pub body: &'a [u8],
}

impl<'a> Shebang<'a> {
    /// `source` starts with `#!`. `None` if the line does not end, or leaves a quote open.
    pub fn parse(source: &'a [u8]) -> Option<Self> {
        let (line, body) = source.split_at(memchr::memchr(b'\n', source)?);
        let mut words =
            split_words(line).ok()?.into_iter().map(|word| String::from_utf8_lossy(&word).into_owned());
        Some(Self { engine: words.next()?.strip_prefix("#!")?.into(), options: words.collect(), body })
    }
}
