//! Commands on all the keys of a database.

use crate::commands::collections::scan::{self, Scanned};
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::glob;
use crate::keyspace::{Entry, Expiry};
use crate::number::parse_i64;

pub fn dbsize(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.counts(cx.keys.db()).keys);
    Ok(())
}

pub fn randomkey(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    // A primary removes each expired key that it draws. A replica cannot, and may hold nothing else.
    const DRAWS_ON_REPLICA: usize = 100;
    let mut draws = 0;
    let key = loop {
        let Some(key) = cx.keys.random_entry().map(|entry| entry.key().to_vec()) else { break None };
        draws += 1;
        if cx.keys.peek(&key).is_some() || (cx.keys.expiry() == Expiry::Hide && draws == DRAWS_ON_REPLICA) {
            break Some(key);
        }
    };
    cx.reply.bulk_or_null(key);
    Ok(())
}

pub fn keys(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (start, mut found) = (cx.reply.defer(), 0);
    cx.keys.scan(0, usize::MAX, |entry| {
        if glob::matches(args[1], entry.key()) {
            cx.reply.bulk(entry.key());
            found += 1;
        }
    });
    cx.reply.finish_array(start, found);
    Ok(())
}

pub fn scan(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (cursor, options) = (scan::cursor(args[1])?, scan::Options::parse(&args[2..], Scanned::Keys)?);
    let admit = |entry: &Entry| {
        options.type_name.is_none_or(|name| args::is(name, entry.value().type_name()))
            && glob::matches(options.pattern, entry.key())
    };
    let mut found = Vec::new();
    let next =
        cx.keys.scan(cursor, options.count, |entry| found.extend(admit(entry).then(|| entry.key().to_vec())));
    cx.reply.array(2);
    cx.reply.bulk(next.to_string());
    cx.reply.bulks(found);
    Ok(())
}

/// SYNC and ASYNC are alike: the keys go at once, and their memory in the background.
fn flush(cx: &mut Context<'_>, args: Args<'_>, dbs: std::ops::Range<usize>) -> Outcome {
    match args {
        [_] => {}
        [_, mode] if args::is(mode, "sync") || args::is(mode, "async") => {}
        _ => return Err(Error::SYNTAX),
    }
    for db in dbs {
        cx.keys.flush(db);
        cx.changed_db(db);
    }
    cx.reply.ok();
    Ok(())
}

pub fn flushdb(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    flush(cx, args, cx.keys.db()..cx.keys.db() + 1)
}

pub fn flushall(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    // Even with nothing to flush it is logged, as a writable replica may hold keys of its own.
    let in_use = cx.keys.dbs_in_use().max(1);
    flush(cx, args, 0..in_use)
}

pub fn swapdb(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let number = |text, which| {
        let number = parse_i64(text).filter(|number| i32::try_from(*number).is_ok());
        number.ok_or_else(|| Error::new(format_args!("invalid {which} DB index")))
    };
    let (a, b) = (number(args[1], "first")?, number(args[2], "second")?);
    let (a, b) = (cx.db_number(a)?, cx.db_number(b)?);
    cx.keys.swap_dbs(a, b);
    cx.changed_db(a);
    cx.changed_db(b);
    cx.reply.ok();
    Ok(())
}
