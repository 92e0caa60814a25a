//! HyperLogLogs: strings that estimate how many different elements were added to them.

mod estimate;
mod registers;

use registers::{Corrupt, REGISTERS};

use super::strings::peek_string;
use crate::config::EventClasses;
use crate::engine::flag::{ADMIN, FAST, GROWS, HYPERLOGLOG, MAY_REPLICATE, READ, WRITE};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome, args};
use crate::keyspace::{Expiry, WrongType};

pub const COMMANDS: &[Command] = &[
    Command::new("pfadd", -2, WRITE | GROWS | FAST | HYPERLOGLOG, KeySpec::FIRST, pfadd),
    Command::new("pfcount", -2, READ | MAY_REPLICATE | HYPERLOGLOG, KeySpec::ALL, pfcount),
    Command::new("pfmerge", -2, WRITE | GROWS | HYPERLOGLOG, KeySpec::ALL, pfmerge),
    Command::new("pfdebug", 3, WRITE | GROWS | ADMIN | HYPERLOGLOG, KeySpec::SECOND, pfdebug),
    Command::new("pfselftest", 1, ADMIN | HYPERLOGLOG, KeySpec::None, pfselftest),
];

impl From<Corrupt> for Error {
    fn from(_: Corrupt) -> Self {
        Self::fixed("INVALIDOBJ Corrupted HLL object detected")
    }
}

fn checked(string: Result<Option<&[u8]>, WrongType>) -> Result<Option<&[u8]>, Error> {
    match string? {
        Some(bytes) if !registers::has_header(bytes) => {
            Err(Error::fixed("WRONGTYPE Key is not a valid HyperLogLog string value."))
        }
        found => Ok(found),
    }
}

/// The key's bytes for changing, and whether they were made just now.
fn open<'a>(cx: &'a mut Context<'_>, key: &[u8]) -> Result<(&'a mut Vec<u8>, bool), Error> {
    let is_new = checked(peek_string(&mut cx.keys, key))?.is_none();
    let bytes = cx.keys.write_or_create::<Vec<u8>>(key)?;
    if is_new {
        *bytes = registers::empty();
    }
    Ok((bytes, is_new))
}

fn pfadd(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, max_sparse_bytes) = (args[1], cx.config.hll_sparse_max_bytes as usize);
    let (bytes, mut is_changed) = open(cx, key)?;
    let outcome = args[2..].iter().try_for_each(|element| {
        let (index, value) = estimate::observe(element);
        registers::raise(bytes, index, value, max_sparse_bytes).map(|was_lower| is_changed |= was_lower)
    });
    if is_changed {
        registers::forget_count(bytes);
        // Damage may show only part of the way. The command would fail on a replica too, so the result goes there.
        let partial = outcome.is_err().then(|| bytes.clone());
        cx.changed(key, EventClasses::STRING, "pfadd");
        partial.inspect(|bytes| cx.replicate(&[b"SET", key, bytes, b"KEEPTTL"]));
    }
    cx.reply.integer(is_changed.into());
    Ok(outcome?)
}

/// The highest of each register over `keys`, and whether any of them is dense.
fn union(cx: &mut Context<'_>, keys: Args<'_>) -> Result<(registers::Registers, bool), Error> {
    let (mut highest, mut any_is_dense) = ([0; REGISTERS], false);
    for key in keys {
        if let Some(bytes) = checked(cx.keys.read_string(key))? {
            registers::merge_into(bytes, &mut highest)?;
            any_is_dense |= registers::is_dense(bytes);
        }
    }
    Ok((highest, any_is_dense))
}

fn pfcount(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let count = match args {
        [_, key] => count_one(cx, key)?,
        _ => estimate::count(&union(cx, &args[1..])?.0),
    };
    cx.reply.integer(count.cast_signed());
    Ok(())
}

fn count_one(cx: &mut Context<'_>, key: &[u8]) -> Result<u64, Error> {
    let Some(bytes) = checked(cx.keys.read_string(key))? else { return Ok(0) };
    if let Some(count) = registers::cached_count(bytes) {
        return Ok(count);
    }
    let count = estimate::count(&registers::unpack(bytes)?);
    // The cache is part of the value, so a replica's own clients leave it alone.
    if cx.keys.expiry() != Expiry::Hide {
        registers::cache_count(open(cx, key)?.0, count);
        cx.changed_data();
    }
    Ok(count)
}

fn pfmerge(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, max_sparse_bytes) = (args[1], cx.config.hll_sparse_max_bytes as usize);
    // The destination is among the sources, so it is known to be sound from here on.
    let (highest, any_is_dense) = union(cx, &args[1..])?;
    let (bytes, _) = open(cx, key)?;
    if any_is_dense {
        registers::make_dense(bytes)?;
    }
    for (index, value) in highest.into_iter().enumerate().filter(|(_, value)| *value > 0) {
        registers::raise(bytes, index, value, max_sparse_bytes)?;
    }
    registers::forget_count(bytes);
    cx.changed(key, EventClasses::STRING, "pfadd");
    cx.reply.ok();
    Ok(())
}

fn pfdebug(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let key = args[2];
    let bytes = checked(peek_string(&mut cx.keys, key))?
        .ok_or(Error::fixed("ERR The specified key does not exist"))?;
    let is_dense = registers::is_dense(bytes);
    match args::keyword(args[1]).as_str() {
        "encoding" => cx.reply.simple(if is_dense { "dense" } else { "sparse" }),
        "decode" if is_dense => return Err(Error::fixed("ERR HLL encoding is not sparse")),
        "decode" => {
            let runs = registers::runs(bytes).map(|(run, place)| match (run.value, place.len()) {
                (0, 1) => format!("z:{}", run.length),
                (0, _) => format!("Z:{}", run.length),
                (value, _) => format!("v:{value},{}", run.length),
            });
            cx.reply.bulk(runs.collect::<Vec<_>>().join(" "));
        }
        name @ ("todense" | "getreg") => {
            let values = registers::unpack(bytes)?;
            if !is_dense {
                registers::make_dense(open(cx, key)?.0)?;
                cx.changed_data();
            }
            if name == "todense" {
                cx.reply.integer((!is_dense).into());
            } else {
                cx.reply.array(REGISTERS);
                values.into_iter().for_each(|value| cx.reply.integer(value.into()));
            }
        }
        _ => {
            return Err(Error::new(format!(
                "Unknown PFDEBUG subcommand '{}'",
                String::from_utf8_lossy(args[1])
            )));
        }
    }
    Ok(())
}

/// Checks that both forms hold the same registers, and that the estimate is within six standard errors.
fn pfselftest(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let (mut bytes, mut expected) = (registers::empty(), [0; REGISTERS]);
    for added in 1..=100_000u64 {
        let (index, value) = estimate::observe(&added.to_le_bytes());
        expected[index] = value.max(expected[index]);
        registers::raise(&mut bytes, index, value, cx.config.hll_sparse_max_bytes as usize)?;
        let is_checkpoint = added == 10u64.pow(added.ilog10());
        if is_checkpoint
            && (registers::unpack(&bytes)? != expected
                || estimate::count(&expected).abs_diff(added) > added / 20)
        {
            return Err(Error::coded(format!("TESTFAILED after {added} elements")));
        }
    }
    cx.reply.ok();
    Ok(())
}
