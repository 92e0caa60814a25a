//! Where a command's keys are, and what it does with them, in the terms of COMMAND INFO.

use crate::acl::{KeyAccess, key_access};
use crate::engine::{Args, Command, KeySpec, flag};
use crate::reply::Reply;

/// One "key specification": where to begin, how to go on, and what is done with the keys.
pub struct Part {
    keys: KeySpec,
    flags: &'static [&'static str],
}

pub fn flags(command: &Command, args: Args<'_>, position: usize) -> &'static [&'static str] {
    let access = key_access(command, args, position);
    match (access.contains(KeyAccess::READ), access.contains(KeyAccess::WRITE)) {
        (false, false) => &["RO"],
        (true, false) => &["RO", "access"],
        (false, true) => &["RW", "update"],
        (true, true) => &["RW", "access", "update"],
    }
}

pub fn parts(command: &Command) -> Vec<Part> {
    let shortest_request = vec![&b"word"[..]; command.arity.unsigned_abs() as usize];
    let flags = |position| flags(command, &shortest_request, position);
    let range = |first, last, step| Part { keys: KeySpec::Range { first, last, step }, flags: flags(first) };
    let single = |at: usize| range(at, at as isize, 1);
    match command.keys {
        // A cluster routes shard channels as it does keys, so clients expect them here.
        KeySpec::None if matches!(command.name, "spublish" | "ssubscribe" | "sunsubscribe") => {
            vec![Part { flags: &["not_key"], ..range(1, if command.arity < 0 { -1 } else { 1 }, 1) }]
        }
        KeySpec::None => Vec::new(),
        KeySpec::Range { first, last, step }
            if last != first as isize && flags(first) != flags(first + step) =>
        {
            vec![single(first), range(first + step, last, step)]
        }
        KeySpec::Range { first, last, step } => vec![range(first, last, step)],
        KeySpec::Counted { count_at, destination } => {
            let counted = Part { keys: KeySpec::counted(count_at), flags: flags(count_at + 1) };
            destination.then(|| single(1)).into_iter().chain([counted]).collect()
        }
        KeySpec::Search(search) => {
            let unknown = Part { keys: command.keys, flags: flags(shortest_request.len()) };
            search(&shortest_request).into_iter().map(single).chain([unknown]).collect()
        }
    }
}

/// Whether [`fixed_range`] misses some of the keys.
pub fn are_movable(command: &Command) -> bool {
    matches!(command.keys, KeySpec::Counted { .. } | KeySpec::Search(_))
}

pub fn are_optional(command: &Command) -> bool {
    are_movable(command) && command.is(flag::SCRIPTING)
}

/// The first key, the last, and the step, for clients that know no key specifications.
pub fn fixed_range(parts: &[Part]) -> [i64; 3] {
    let widen = |range: [i64; 3], part: &Part| match part.keys {
        KeySpec::Range { first, last, step } => {
            [if range[0] == 0 { first as i64 } else { range[0] }, last as i64, step as i64]
        }
        _ => range,
    };
    parts.iter().fold([0; 3], widen)
}

pub fn write_flags(reply: &mut Reply, flags: &[&str]) {
    reply.set(flags.len());
    flags.iter().for_each(|flag| reply.simple(flag));
}

impl Part {
    pub fn write(&self, reply: &mut Reply) {
        reply.map(3);
        reply.bulk("flags");
        write_flags(reply, self.flags);
        let mut step_of_search = |name: &str, kind: &str, numbers: &[(&str, isize)]| {
            reply.bulk(name);
            reply.map(2);
            ["type", kind, "spec"].iter().for_each(|word| reply.bulk(word));
            reply.map(numbers.len());
            for (name, number) in numbers {
                reply.bulk(name);
                reply.integer(*number as i64);
            }
        };
        match self.keys {
            KeySpec::Range { first, last, step } => {
                let (first, step) = (first as isize, step as isize);
                let last = if last < 0 { last } else { last - first };
                step_of_search("begin_search", "index", &[("index", first)]);
                step_of_search("find_keys", "range", &[("lastkey", last), ("keystep", step), ("limit", 0)]);
            }
            KeySpec::Counted { count_at, .. } => {
                step_of_search("begin_search", "index", &[("index", count_at as isize)]);
                step_of_search("find_keys", "keynum", &[("keynumidx", 0), ("firstkey", 1), ("keystep", 1)]);
            }
            // Only COMMAND GETKEYS can tell.
            KeySpec::Search(_) | KeySpec::None => {
                step_of_search("begin_search", "unknown", &[]);
                step_of_search("find_keys", "unknown", &[]);
            }
        }
    }
}
