//! The subcommands of DEBUG that operators and tests use.

use std::time::Duration;

use super::digest::Digest;
use super::reload::reload;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Mode, Outcome, args};
use crate::keyspace::Expiry;
use crate::number::parse_i64;

pub fn debug(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if !cx.session.client.is_among(cx.config.enable_debug_command) {
        return Err(Error::fixed(
            "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", you can run \
             it from a local connection, otherwise you need to set this option in the configuration file, and \
             then restart the server.",
        ));
    }
    match (args::keyword(args[1]).as_str(), &args[2..]) {
        ("help", []) => cx.reply.lines(HELP),
        ("digest", []) => cx.reply.simple(&Digest::of_all(&mut cx.keys).to_string()),
        ("digest-value", keys) => {
            cx.reply.array(keys.len());
            for key in keys {
                let digest = cx.keys.peek(key).map(|entry| Digest::default().with_value(entry));
                cx.reply.simple(&digest.unwrap_or_default().to_string());
            }
        }
        ("sleep", [seconds]) => {
            std::thread::sleep(Duration::try_from_secs_f64(args::float(seconds)?).unwrap_or_default());
            cx.reply.ok();
        }
        ("set-active-expire", [on]) => {
            cx.node.mode.set(Mode::NO_ACTIVE_EXPIRY, args::integer(on)? == 0);
            cx.reply.ok();
        }
        ("reload", options) => reload(cx, options)?,
        ("populate", [count, options @ ..]) if options.len() <= 2 => populate(cx, count, options)?,
        _ => return Err(Error::subcommand_syntax(args)),
    }
    Ok(())
}

/// Unlike in Redis, the keys reach replicas and the append-only file.
fn populate(cx: &mut Context<'_>, count: &[u8], options: Args<'_>) -> Outcome {
    let positive =
        |arg| parse_i64(arg).and_then(|number| usize::try_from(number).ok()).ok_or(Error::NOT_POSITIVE);
    let (count, prefix) = (positive(count)?, options.first().copied().unwrap_or(b"key"));
    let size = options.get(1).map_or(Ok(0), |size| positive(size))?;
    if size as u64 > cx.config.proto_max_bulk_len {
        return Err(Error::fixed("ERR string exceeds maximum allowed size (proto-max-bulk-len)"));
    }
    if cx.keys.expiry() != Expiry::Remove {
        return Err(Error::fixed("READONLY DEBUG POPULATE needs a primary that takes writes."));
    }
    for number in 0..count {
        let key = [prefix, format!(":{number}").as_bytes()].concat();
        if cx.keys.peek(&key).is_none() {
            let mut value = format!("value:{number}").into_bytes();
            value.resize(if size == 0 { value.len() } else { size }, 0);
            cx.keys.set_string(&key, &value, None);
            cx.changed(&key, EventClasses::empty(), "set");
            cx.replicate(&[b"SET".as_slice(), &key, &value]);
        }
    }
    cx.reply.ok();
    Ok(())
}

const HELP: &[&str] = &[
    "DEBUG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
    "DIGEST | DIGEST-VALUE [<key> ...]",
    "    A fingerprint of all data, or of each of these values.",
    "POPULATE <count> [<prefix>] [<size>]",
    "    Create the strings <prefix>:0 and up, where they are missing.",
    "RELOAD [NOSAVE]",
    "    Save the dump file, unless told not to, and put what it holds in place of the data.",
    "SET-ACTIVE-EXPIRE (0|1)",
    "    With 0, a key that is due stays until a command looks at it.",
    "SLEEP <seconds>",
    "    Hold the keyspace and do nothing.",
    "HELP",
    "    This text.",
];
