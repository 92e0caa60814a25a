//! The sections that count.

use crate::client::Topic;
use crate::engine::{Context, Section};

pub fn totals(cx: &mut Context<'_>, out: &mut Section) {
    let node = cx.node;
    node.stats.all().for_each(|(name, counter)| out.field(name, counter.get()));
    let [commands, bytes @ ..] = node.activity.rates.per_second();
    out.field("instantaneous_ops_per_sec", commands.round());
    for (name, bytes) in ["input", "output", "input_repl", "output_repl"].into_iter().zip(bytes) {
        out.field(format_args!("instantaneous_{name}_kbps"), format_args!("{:.2}", bytes / 1024.0));
    }
    for (name, topic) in
        ["pubsub_channels", "pubsub_patterns", "pubsubshard_channels"].into_iter().zip(Topic::ALL)
    {
        out.field(name, node.pubsub.count(topic));
    }
    for (name, size) in ["keys", "items", "prefixes"].into_iter().zip(node.tracking.sizes()) {
        out.field(format_args!("tracking_total_{name}"), size);
    }
    // The node never forks, but dashboards ask.
    out.field("latest_fork_usec", 0);
    out.field("total_forks", 0);
}

pub fn commands(cx: &mut Context<'_>, out: &mut Section) {
    for row in cx.node.commands.rows() {
        let tally = cx.node.activity.calls.of(row);
        let (calls, rejected, failed) = (tally.calls(), tally.rejected.get(), tally.failed.get());
        if calls + rejected + failed > 0 {
            let micros = tally.nanos.get() as f64 / 1000.0;
            out.field(
                format_args!("cmdstat_{}", row.name),
                format_args!(
                    "calls={calls},usec={micros:.0},usec_per_call={:.2},rejected_calls={rejected},failed_calls={failed}",
                    micros / calls.max(1) as f64
                ),
            );
        }
    }
}

pub fn errors(cx: &mut Context<'_>, out: &mut Section) {
    for (code, count) in cx.node.activity.errors.all() {
        out.field(format_args!("errorstat_{code}"), format_args!("count={count}"));
    }
}

pub fn latencies(cx: &mut Context<'_>, out: &mut Section) {
    for row in cx.node.commands.rows() {
        if let Some(durations) = cx.node.activity.calls.of(row).durations() {
            let show =
                |percent| format!("p{percent}={:.3}", durations.percentile(percent).as_secs_f64() * 1e6);
            out.field(
                format_args!("latency_percentiles_usec_{}", row.name),
                [50.0, 99.0, 99.9].map(show).join(","),
            );
        }
    }
}
