//! Sets, counts and removes the fields of a hash.

use super::deadlines::replicate_deadline;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::number::{FloatSumError, add_floats, parse_i64};
use crate::value::Hash;

/// Returns how many fields are new. A field that is set loses its deadline.
#[inline]
fn set(cx: &mut Context<'_>, args: Args<'_>, command: &str) -> Result<usize, Error> {
    let (pairs, []) = args[2..].as_chunks() else { return Err(Error::arity(command)) };
    let hash = cx.keys.write_or_create::<Hash>(args[1])?;
    let added = pairs.iter().filter(|[name, value]| hash.insert(name, value, None)).count();
    cx.changed(args[1], EventClasses::HASH, "hset");
    Ok(added)
}

pub fn hset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let added = set(cx, args, "hset")?;
    cx.reply.count(added);
    Ok(())
}

pub fn hmset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    set(cx, args, "hmset")?;
    cx.reply.ok();
    Ok(())
}

pub fn hsetnx(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let hash = cx.keys.write_or_create::<Hash>(args[1])?;
    let is_new = hash.get(args[2]).is_none();
    if is_new {
        hash.insert(args[2], args[3], None);
        cx.changed(args[1], EventClasses::HASH, "hset");
    }
    cx.reply.integer(is_new.into());
    Ok(())
}

pub fn hincrby(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let increment = args::integer(args[3])?;
    let hash = cx.keys.write_or_create::<Hash>(args[1])?;
    let (current, deadline) =
        hash.get(args[2]).map_or((Some(0), None), |field| (parse_i64(&field.value), field.deadline));
    let sum = current.ok_or(Error::fixed("ERR hash value is not an integer"))?.checked_add(increment);
    let sum = sum.ok_or(Error::fixed("ERR increment or decrement would overflow"))?;
    hash.insert(args[2], itoa::Buffer::new().format(sum).as_bytes(), deadline);
    cx.changed(args[1], EventClasses::HASH, "hincrby");
    cx.reply.integer(sum);
    Ok(())
}

pub fn hincrbyfloat(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, name, increment) = (args[1], args[2], args[3]);
    // The increment is judged first and by itself, so that a bad one creates no key.
    let from_zero = add_floats(b"0", increment).map_err(|error| match error {
        FloatSumError::NotFinite => Error::fixed("ERR value is NaN or Infinity"),
        _ => Error::NOT_FLOAT,
    })?;
    let hash = cx.keys.write_or_create::<Hash>(key)?;
    let (sum, deadline) = hash
        .get(name)
        .map_or((Ok(from_zero), None), |field| (add_floats(&field.value, increment), field.deadline));
    let sum = sum.map_err(|error| match error {
        FloatSumError::NotFinite => Error::fixed("ERR increment would produce NaN or Infinity"),
        _ => Error::fixed("ERR hash value is not a float"),
    })?;
    hash.insert(name, &sum, deadline);
    cx.changed(key, EventClasses::HASH, "hincrbyfloat");
    // A replica on another processor might round differently.
    cx.replicate(&[b"HSET", key, name, &sum]);
    if let Some(deadline) = deadline {
        replicate_deadline(cx, key, deadline, &[name]);
    }
    cx.reply.bulk(sum);
    Ok(())
}

pub fn hdel(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let hash = cx.keys.write_as::<Hash>(args[1])?;
    let removed = hash.map_or(0, |hash| args[2..].iter().filter(|name| hash.remove(name)).count());
    if removed > 0 {
        cx.changed(args[1], EventClasses::HASH, "hdel");
    }
    cx.reply.count(removed);
    Ok(())
}
