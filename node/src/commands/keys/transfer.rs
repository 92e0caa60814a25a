//! DUMP and RESTORE: a value in the RDB format.

use super::expiry::{TimeForm, is_over};
use super::remove;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Origin, Outcome, args};
use crate::keyspace::recency::Usage;
use crate::rdb;

pub fn dump(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply
        .bulk_or_null(cx.keys.read(args[1]).map(|entry| rdb::dump(entry.value(), cx.config.rdbcompression)));
    Ok(())
}

struct Options {
    may_replace: bool,
    form: TimeForm,
    idle_seconds: Option<u64>,
    frequency: Option<u8>,
}

impl Options {
    fn parse(mut words: Args<'_>) -> Result<Self, Error> {
        let mut options =
            Self { may_replace: false, form: TimeForm::Milliseconds, idle_seconds: None, frequency: None };
        while let Some(word) = words.split_off_first() {
            let mut number = || args::integer(words.split_off_first().ok_or(Error::SYNTAX)?);
            match args::keyword(word).as_str() {
                "replace" => options.may_replace = true,
                "absttl" => options.form = TimeForm::UnixMs,
                "idletime" if options.frequency.is_none() => {
                    let invalid = |_| Error::fixed("ERR Invalid IDLETIME value, must be >= 0");
                    options.idle_seconds = Some(number()?.try_into().map_err(invalid)?);
                }
                "freq" if options.idle_seconds.is_none() => {
                    let invalid = |_| Error::fixed("ERR Invalid FREQ value, must be >= 0 and <= 255");
                    options.frequency = Some(number()?.try_into().map_err(invalid)?);
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        Ok(options)
    }
}

pub fn restore(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, options) = (args[1], Options::parse(&args[4..])?);
    if !options.may_replace && cx.keys.peek(key).is_some() {
        return Err(Error::fixed("BUSYKEY Target key name already exists."));
    }
    let deadline = match args::integer(args[2])? {
        ..0 => return Err(Error::fixed("ERR Invalid TTL value, must be >= 0")),
        0 => None,
        time => Some(
            options
                .form
                .to_unix_ms(time, cx.keys.now_ms())
                .ok_or_else(|| TimeForm::invalid(args[0]))?
                .cast_unsigned(),
        ),
    };
    // What the primary has taken, a replica must.
    let max_bytes =
        if cx.session.origin == Origin::Client { cx.config.client_query_buffer_limit } else { u64::MAX };
    let value = rdb::restore(args[3], max_bytes).map_err(Error::new)?;
    cx.reply.ok();
    if deadline.is_some_and(|deadline| is_over(cx, deadline)) {
        if remove(cx, key) {
            cx.replicate(&[b"DEL", key]);
        }
        return Ok(());
    }
    // The client's payload may be of a version that a replica cannot read. Ours is the lowest possible.
    let payload = cx.node.log.is_recording().then(|| rdb::dump(value.view(), cx.config.rdbcompression));
    cx.keys.remove(key);
    cx.keys.insert(key, value, deadline);
    let now_ms = cx.keys.now_ms();
    match (cx.config.maxmemory_policy.is_lfu(), options.frequency, options.idle_seconds) {
        (true, Some(count), _) => cx.keys.set_usage(key, Usage::new(now_ms, count)),
        (false, _, Some(seconds)) => cx.keys.set_usage(key, Usage::idle_for(seconds, now_ms)),
        _ => {}
    }
    cx.changed(key, EventClasses::GENERIC, "restore");
    if let Some(payload) = payload {
        let deadline = deadline.unwrap_or(0).to_string();
        cx.replicate(&[b"RESTORE", key, deadline.as_bytes(), &payload, b"REPLACE", b"ABSTTL"]);
    }
    Ok(())
}
