//! INFO, with Redis's sections and field names.

pub mod memory;
mod stats;

use crate::client::ClientKind;
use crate::engine::flag::{ANY_TIME, DANGEROUS, EXCLUSIVE, KEYS_OPTIONAL};
use crate::engine::{Args, Command, Context, KeySpec, Outcome, Section, args};
use crate::version::REDIS_VERSION;

pub const COMMANDS: &[Command] =
    &[Command::new("info", -1, EXCLUSIVE | KEYS_OPTIONAL | ANY_TIME | DANGEROUS, KeySpec::None, info)];

type Writer = fn(&mut Context<'_>, &mut Section);

const SECTIONS: &[(&str, Writer)] = &[
    ("server", server),
    ("clients", clients),
    ("memory", memory::section),
    ("persistence", crate::persistence::info),
    ("stats", stats::totals),
    ("replication", crate::replication::info::section),
    ("cpu", cpu),
    ("modules", |_, _| {}),
    ("commandstats", stats::commands),
    ("errorstats", stats::errors),
    ("latencystats", stats::latencies),
    ("cluster", |_, out| out.field("cluster_enabled", 0)),
    ("keyspace", keyspace),
];

/// Shown only when asked for, by name or with `all`.
const LONG_SECTIONS: &[&str] = &["commandstats", "latencystats"];

fn info(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let asks_for = |name: &str| args[1..].iter().any(|arg| args::is(arg, name));
    let (all, default) = (asks_for("all") || asks_for("everything"), args.len() == 1 || asks_for("default"));
    let mut out = Section::default();
    for (name, write) in SECTIONS {
        if all || asks_for(name) || (default && !LONG_SECTIONS.contains(name)) {
            out.title(name);
            write(cx, &mut out);
        }
    }
    cx.reply.verbatim(out.text());
    Ok(())
}

fn server(cx: &mut Context<'_>, out: &mut Section) {
    let (system, uptime) = (rustix::system::uname(), cx.node.started.elapsed().as_secs());
    let os = [system.sysname(), system.release(), system.machine()].map(|part| part.to_string_lossy());
    out.field("redis_version", REDIS_VERSION);
    out.field("standfast_version", env!("CARGO_PKG_VERSION"));
    out.field("redis_mode", "standalone");
    out.field("os", os.join(" "));
    out.field("arch_bits", usize::BITS);
    out.field("process_id", std::process::id());
    out.field("run_id", &cx.node.run_id);
    out.field("tcp_port", cx.config.port);
    out.field("server_time_usec", crate::clock::unix_time().as_micros());
    out.field("uptime_in_seconds", uptime);
    out.field("uptime_in_days", uptime / 86_400);
    out.field("executable", std::env::current_exe().unwrap_or_default().display());
    out.field("config_file", cx.config.source_file.clone().unwrap_or_default().display());
    out.field("multiplexing_api", "epoll");
    out.field("hz", 1000 / crate::clock::UPKEEP_TICK.as_millis());
    out.field("io_threads_active", u8::from(cx.config.io_threads > 1));
}

fn clients(cx: &mut Context<'_>, out: &mut Section) {
    let mut clients = cx.node.clients.all();
    clients.retain(|client| *client.kind.lock() != ClientKind::Replica);
    out.field("connected_clients", clients.len());
    out.field("maxclients", crate::process::most_clients(cx.config));
    out.field("blocked_clients", cx.node.blocked.count());
    out.field("tracking_clients", cx.node.tracking.clients());
    out.field(
        "pubsub_clients",
        clients.iter().filter(|client| client.profile.lock().is_subscribed()).count(),
    );
    out.field("watching_clients", cx.node.watches.clients());
    out.field("total_watched_keys", cx.node.watches.keys());
    for (side, name) in ["input", "output"].into_iter().enumerate() {
        let largest = clients.iter().map(|client| client.gauges.buffers()[side].1).max();
        out.field(format_args!("client_recent_max_{name}_buffer"), largest.unwrap_or(0));
    }
}

fn cpu(_: &mut Context<'_>, out: &mut Section) {
    // The kernel counts in hundredths of a second. The program's name, in brackets, may hold spaces.
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let ticks = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11);
    let names = ["used_cpu_user", "used_cpu_sys", "used_cpu_user_children", "used_cpu_sys_children"];
    for (name, ticks) in names.into_iter().zip(ticks) {
        out.field(name, format_args!("{:.6}", ticks.parse().unwrap_or(0.0) / 100.0));
    }
}

fn keyspace(cx: &mut Context<'_>, out: &mut Section) {
    if !cx.keys.holds_all() {
        return;
    }
    for db in 0..cx.keys.dbs_in_use() {
        let counts = cx.keys.counts(db);
        if counts.keys > 0 {
            let (keys, expires, avg_ttl) = (counts.keys, counts.with_deadline, cx.keys.sampled_ttl_ms(db));
            out.field(
                format_args!("db{db}"),
                format_args!("keys={keys},expires={expires},avg_ttl={avg_ttl}"),
            );
        }
    }
}
