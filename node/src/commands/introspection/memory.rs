//! MEMORY.

use crate::commands::info::memory::{Breakdown, human};
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::{Entry, Keys};
use crate::table::Rank;

/// SAMPLES is accepted without effect: a collection's size is always estimated in constant time.
pub fn usage(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    for option in args[3..].chunks(2) {
        if !matches!(option, [name, count] if args::is(name, "samples") && args::integer(count)? >= 0) {
            return Err(Error::SYNTAX);
        }
    }
    match cx.keys.peek(args[2]) {
        Some(entry) => cx.reply.count(entry.allocated_bytes() + size_of::<Entry>() + size_of::<Rank>()),
        None => cx.reply.null(),
    }
    Ok(())
}

pub fn stats(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let memory = Breakdown::of(cx.node);
    let count_all = |keys: &mut Keys<'_>| (0..keys.dbs_in_use()).map(|db| keys.counts(db).keys).sum();
    let keys: usize = count_all(&mut cx.keys);
    let numbers = [
        ("peak.allocated", memory.peak),
        ("total.allocated", memory.used),
        ("startup.allocated", memory.startup),
        ("replication.backlog", memory.log),
        ("clients.slaves", memory.replica_buffers),
        ("clients.normal", memory.client_buffers),
        ("overhead.total", memory.overhead()),
        ("keys.count", keys),
        ("keys.bytes-per-key", memory.dataset().checked_div(keys).unwrap_or(0)),
        ("dataset.bytes", memory.dataset()),
        ("fragmentation.bytes", memory.resident.saturating_sub(memory.used)),
    ];
    let ratios = [
        ("dataset.percentage", memory.dataset_percent()),
        ("peak.percentage", memory.peak_percent()),
        ("fragmentation", memory.fragmentation()),
    ];
    cx.reply.map(numbers.len() + ratios.len());
    for (name, number) in numbers {
        cx.reply.bulk(name);
        cx.reply.count(number);
    }
    for (name, ratio) in ratios {
        cx.reply.bulk(name);
        cx.reply.double(ratio);
    }
    Ok(())
}

pub fn doctor(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    const NOTABLE_BYTES: usize = 32 << 20;
    let memory = Breakdown::of(cx.node);
    let findings = [
        (memory.peak - memory.used, "more was in use at the peak than now."),
        (
            memory.resident.saturating_sub(memory.used),
            "is resident but not in use: fragments, or freed of late.",
        ),
        (memory.client_buffers, "is in the buffers of clients. CLIENT LIST shows whose."),
        (memory.log, "is in the log: the backlog, and what slow replicas have yet to read."),
    ];
    let notable = findings.iter().filter(|(bytes, _)| *bytes > NOTABLE_BYTES.max(memory.used / 3));
    let report: String = notable.map(|(bytes, finding)| format!("{} {finding}\n", human(*bytes))).collect();
    cx.reply.verbatim(if report.is_empty() { "Nothing about the memory stands out.\n" } else { &report });
    Ok(())
}

/// Redis's answer, when it is built with an allocator other than jemalloc.
pub fn malloc_stats(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulk("Stats not supported for the current allocator");
    Ok(())
}

/// Does nothing, as in Redis without jemalloc. mimalloc gives free pages back by itself.
pub fn purge(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.ok();
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "MEMORY <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "USAGE <key> [SAMPLES <count>]",
        "    About how many bytes the key and its value take.",
        "STATS",
        "    What the memory is used for.",
        "DOCTOR",
        "    What stands out about that.",
        "MALLOC-STATS | PURGE",
        "    Accepted. They have no effect with this allocator.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
