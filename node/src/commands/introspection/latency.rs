//! LATENCY.

use std::collections::BTreeMap;

use crate::activity::{Spike, Spikes};
use crate::clock::unix_time;
use crate::engine::{Args, Command, Context, Error, Outcome, args};

const GRAPH_COLUMNS: u64 = 60;

pub fn latest(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let events = cx.node.activity.latencies.events();
    cx.reply.array(events.len());
    for (name, spikes) in events.iter() {
        let Spike { unix_seconds, millis } = spikes.latest();
        cx.reply.array(4);
        cx.reply.bulk(name);
        [unix_seconds, millis, spikes.worst_millis]
            .iter()
            .for_each(|&number| cx.reply.integer(number as i64));
    }
    Ok(())
}

pub fn history(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let events = cx.node.activity.latencies.events();
    let spikes = events.get(&*String::from_utf8_lossy(args[2])).map(|spikes| spikes.recent.iter());
    let spikes = spikes.unwrap_or_default();
    cx.reply.array(spikes.len());
    for spike in spikes {
        cx.reply.array(2);
        cx.reply.integer(spike.unix_seconds as i64);
        cx.reply.integer(spike.millis as i64);
    }
    Ok(())
}

pub fn reset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let mut events = cx.node.activity.latencies.events();
    let before = events.len();
    events.retain(|name, _| args.len() > 2 && !args[2..].contains(&name.as_bytes()));
    cx.reply.count(before - events.len());
    Ok(())
}

fn summary(name: &str, spikes: &Spikes) -> String {
    let millis = || spikes.recent.iter().map(|spike| spike.millis);
    let (high, low) = (millis().max().unwrap_or(0), millis().min().unwrap_or(0));
    format!("{name} - high {high} ms, low {low} ms (all time high {} ms)\n", spikes.worst_millis)
}

pub fn graph(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (events, name) = (cx.node.activity.latencies.events(), String::from_utf8_lossy(args[2]));
    let missing = || Error::new(format_args!("No samples available for event '{name}'"));
    let (spikes, now) = (events.get(&*name).ok_or_else(missing)?, unix_time().as_secs());
    let bar = |Spike { unix_seconds, millis }: &Spike| {
        let columns = (millis * GRAPH_COLUMNS).div_ceil(spikes.worst_millis.max(1));
        format!(
            "{:>7}s ago {millis:>6} ms {}\n",
            now.saturating_sub(*unix_seconds),
            "#".repeat(columns as usize)
        )
    };
    cx.reply.verbatim(&(summary(&name, spikes) + &spikes.recent.iter().map(bar).collect::<String>()));
    Ok(())
}

pub fn doctor(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let advise = |(name, spikes): (&&str, &Spikes)| {
        let advice = match *name {
            "command" => "SLOWLOG GET names the commands.",
            "fast-command" => "These do little work, so the node was probably short of CPU, or swapped out.",
            _ => "Keys are removed in slices of a millisecond, so the node was probably short of CPU.",
        };
        format!("{}    {advice}\n", summary(name, spikes))
    };
    let report: String = cx.node.activity.latencies.events().iter().map(advise).collect();
    cx.reply.verbatim(match report.as_str() {
        "" if cx.config.latency_monitor_threshold.is_zero() => {
            "Nothing is recorded while latency-monitor-threshold is 0.\n"
        }
        "" => "No event has reached latency-monitor-threshold.\n",
        report => report,
    });
    Ok(())
}

pub fn histogram(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let is_asked = |row: &&&Command| {
        args.len() == 2
            || args[2..].iter().any(|name| args::is(name, row.name) || args::is(name, row.parent_name()))
    };
    let rows = cx.node.commands.rows().iter().filter(is_asked);
    let used: Vec<_> =
        rows.filter_map(|row| Some((row.name, cx.node.activity.calls.of(row).durations()?))).collect();
    cx.reply.map(used.len());
    for (name, durations) in used {
        let micros = |end: std::time::Duration| end.as_nanos().div_ceil(1000).next_power_of_two() as i64;
        let below: BTreeMap<_, _> =
            durations.cumulative().map(|(end, count)| (micros(end), count as i64)).collect();
        cx.reply.bulk(name);
        cx.reply.map(2);
        cx.reply.bulk("calls");
        cx.reply.integer(below.values().last().copied().unwrap_or(0));
        cx.reply.bulk("histogram_usec");
        cx.reply.map(below.len());
        below.into_iter().flat_map(<[i64; 2]>::from).for_each(|number| cx.reply.integer(number));
    }
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "LATENCY <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "LATEST",
        "    For each event that reached latency-monitor-threshold: its last and its worst duration.",
        "HISTORY <event> | GRAPH <event>",
        "    Its recent durations, as numbers or as bars.",
        "DOCTOR",
        "    The events and their likely causes.",
        "RESET [<event> ...]",
        "    Forget these events, or all.",
        "HISTOGRAM [<command> ...]",
        "    How many calls took up to each power of two of microseconds.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
