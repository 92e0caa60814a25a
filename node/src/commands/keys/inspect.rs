//! Questions about a key. Only TOUCH counts as a use of it.

use crate::engine::{Args, Context, Error, Outcome};
use crate::keyspace::Entry;
use crate::keyspace::recency::{Counting, Recency};
use crate::reply::Reply;

pub fn exists(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(args[1..].iter().filter(|key| cx.keys.peek(key).is_some()).count());
    Ok(())
}

pub fn touch(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    // Even under CLIENT NO-TOUCH.
    let recency = std::mem::replace(&mut cx.keys.journal.recency, Recency::of(cx.config));
    cx.reply.count(args[1..].iter().filter(|key| cx.keys.read(key).is_some()).count());
    cx.keys.journal.recency = recency;
    Ok(())
}

pub fn type_of(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.simple(cx.keys.peek(args[1]).map_or("none", |entry| entry.value().type_name()));
    Ok(())
}

/// Replies null for a missing key.
fn describe(cx: &mut Context<'_>, key: &[u8], reply: impl FnOnce(&mut Reply, &Entry) -> Outcome) -> Outcome {
    match cx.keys.peek(key) {
        Some(entry) => reply(cx.reply, entry)?,
        None => cx.reply.null(),
    }
    Ok(())
}

pub fn encoding(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    describe(cx, args[2], |reply, entry| {
        reply.bulk(entry.value().encoding_name());
        Ok(())
    })
}

/// No value is shared between keys.
pub fn refcount(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    describe(cx, args[2], |reply, _| {
        reply.integer(1);
        Ok(())
    })
}

fn not_tracked(cause: &str) -> Error {
    Error::new(format_args!(
        "{cause} not tracked. Please note that when switching between policies at runtime LRU and LFU data will \
         take some time to adjust."
    ))
}

pub fn idletime(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (is_lfu, now_ms) = (cx.config.maxmemory_policy.is_lfu(), cx.keys.now_ms());
    describe(cx, args[2], |reply, entry| {
        if is_lfu {
            return Err(not_tracked("An LFU maxmemory policy is selected, idle time"));
        }
        reply.integer(entry.usage().idle_seconds(now_ms).cast_signed());
        Ok(())
    })
}

pub fn freq(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (config, now_ms) = (cx.config, cx.keys.now_ms());
    describe(cx, args[2], |reply, entry| {
        if !config.maxmemory_policy.is_lfu() {
            return Err(not_tracked("An LFU maxmemory policy is not selected, access frequency"));
        }
        reply.integer(entry.usage().count(Counting::of(config), now_ms).into());
        Ok(())
    })
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "OBJECT <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "ENCODING <key>",
        "    Redis's name for the form in which the value is stored.",
        "FREQ <key>",
        "    The key's logarithmic use counter, under an LFU policy.",
        "IDLETIME <key>",
        "    Seconds since the key was last used, under any other policy.",
        "REFCOUNT <key>",
        "    How many keys share the value, which is always 1.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
