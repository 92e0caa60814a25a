//! The rights to keys and channels that a request needs.

use std::ops::Range;

use crate::request::{Args, Signature, args, flag};

bitflags::bitflags! {
    /// A command that needs neither only tells whether a key exists, or its type or size. Either right lets it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct KeyAccess: u8 {
        /// What the key holds is shown, or copied elsewhere.
        const READ = 1;
        const WRITE = 1 << 1;
    }
}

/// What a command does with the key at `position` of its arguments.
pub fn key_access(command: &Signature, args: Args<'_>, position: usize) -> KeyAccess {
    const READ: KeyAccess = KeyAccess::READ;
    const WRITE: KeyAccess = KeyAccess::WRITE;
    const BOTH: KeyAccess = KeyAccess::all();
    let first_and_rest = |first, rest| if position == 1 { first } else { rest };
    let has_word = |from: usize, word| args.iter().skip(from).any(|arg| args::is(arg, word));
    match command.name {
        "exists" | "type" | "touch" | "watch" | "strlen" | "llen" | "scard" | "sismember" | "zcard"
        | "xlen" | "hlen" | "hexists" | "hstrlen" | "memory|usage" | "object|encoding" | "object|freq"
        | "object|idletime" | "object|refcount" => KeyAccess::empty(),

        "set" if has_word(3, "get") => BOTH,
        "bitfield" if !has_word(2, "set") && !has_word(2, "incrby") => READ,
        "xreadgroup" | "pfdebug" | "eval_ro" | "evalsha_ro" | "fcall_ro" => READ,

        "getdel" | "getex" | "getset" | "incr" | "incrby" | "incrbyfloat" | "decr" | "decrby" | "setbit"
        | "bitfield" | "hgetdel" | "hgetex" | "hincrby" | "hincrbyfloat" | "lpop" | "rpop" | "lmpop"
        | "blpop" | "brpop" | "blmpop" | "spop" | "zincrby" | "zpopmin" | "zpopmax" | "zmpop"
        | "bzpopmin" | "bzpopmax" | "bzmpop" | "move" | "migrate" | "eval" | "evalsha" | "fcall" => BOTH,

        "rename" | "renamenx" | "lmove" | "blmove" | "rpoplpush" | "brpoplpush" | "smove" => {
            first_and_rest(BOTH, WRITE)
        }
        "copy" | "sort" | "georadius" | "georadiusbymember" => first_and_rest(READ, WRITE),
        "sdiffstore" | "sinterstore" | "sunionstore" | "zdiffstore" | "zinterstore" | "zunionstore"
        | "zrangestore" | "geosearchstore" => first_and_rest(WRITE, READ),
        "pfmerge" => first_and_rest(BOTH, READ),
        "bitop" if position > 2 => READ,

        _ if command.is(flag::WRITE) => WRITE,
        _ => READ,
    }
}

/// Which arguments are channels, and whether they are patterns. Anyone may unsubscribe.
pub(super) fn channels(command: &Signature, args: Args<'_>) -> (Range<usize>, bool) {
    match command.name {
        "publish" | "spublish" => (1..2, false),
        "subscribe" | "ssubscribe" => (1..args.len(), false),
        "psubscribe" => (1..args.len(), true),
        _ => (0..0, false),
    }
}
