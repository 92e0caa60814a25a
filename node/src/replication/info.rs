//! INFO replication and ROLE, with Redis's field names.

use super::replica::{Stage, Status};
use super::{Replication, failover};
use crate::engine::{Context, Mode, Section};

pub fn section(cx: &mut Context<'_>, out: &mut Section) {
    let node = cx.node;
    if node.mode.is(Mode::REPLICA) {
        upstream(cx, out);
    } else {
        out.field("role", "master");
    }
    let replicas = node.part::<Replication>().replicas.all();
    out.field("connected_slaves", replicas.len());
    if let Some(good) = node.part::<Replication>().replicas.good_count(cx.config) {
        out.field("min_slaves_good_slaves", good);
    }
    for (index, replica) in replicas.iter().enumerate() {
        let ((ip, port), progress) = (&replica.address, replica.progress());
        let (state, offset, lag) =
            (progress.phase.name(), progress.acked, progress.heard.elapsed().as_secs());
        let line = format_args!("ip={ip},port={port},state={state},offset={offset},lag={lag}");
        out.field(format_args!("slave{index}"), line);
    }
    if let Some(failure) = node.part::<Replication>().full_syncs.last_failure() {
        out.field("last_full_sync_failure", failure);
    }
    out.field("master_failover_state", failover::state(node));
    log(cx, out);
}

/// A managed node has no upstream until the operator gives it one.
fn status(cx: &Context<'_>) -> (String, u16, Status) {
    match cx.node.part::<Replication>().upstream() {
        Some(upstream) => (upstream.target.host.clone(), upstream.target.port, upstream.status()),
        None => ("?".into(), 0, Status::new(cx.node.started)),
    }
}

fn upstream(cx: &Context<'_>, out: &mut Section) {
    let (host, port, status) = status(cx);
    let (is_up, offset) = (status.stage.is_up(), cx.node.log.end());
    let seconds_since = |at: Option<std::time::Instant>| at.map_or(-1, |at| at.elapsed().as_secs() as i64);
    out.field("role", "slave");
    out.field("master_host", host);
    out.field("master_port", port);
    out.field("master_link_status", if is_up { "up" } else { "down" });
    out.field("master_last_io_seconds_ago", seconds_since(is_up.then_some(status.heard)));
    out.field("master_sync_in_progress", u8::from(matches!(status.stage, Stage::FullSync { .. })));
    out.field("slave_read_repl_offset", offset);
    out.field("slave_repl_offset", offset);
    if let Stage::FullSync { read, total } = status.stage {
        let total = total.map_or(-1, |total| total as i64);
        out.field("master_sync_total_bytes", total);
        out.field("master_sync_read_bytes", read);
        out.field("master_sync_left_bytes", total - read as i64);
        out.field("master_sync_perc", format_args!("{:.2}", (100.0 * read as f64 / total as f64).max(0.0)));
        out.field("master_sync_last_io_seconds_ago", seconds_since(Some(status.heard)));
    }
    if !is_up {
        out.field("master_link_down_since_seconds", seconds_since(status.down_since));
    }
    if let Some(error) = status.error {
        out.field("master_link_error", error);
    }
    if let Some(fault) = status.last_fault {
        out.field("replica_last_fault", fault);
    }
    out.field("slave_priority", cx.config.replica_priority);
    out.field("slave_read_only", u8::from(cx.config.replica_read_only));
    out.field("replica_announced", u8::from(cx.config.replica_announced));
}

fn log(cx: &Context<'_>, out: &mut Section) {
    let log = &cx.node.log;
    let (history, span, is_active) = (log.place().history, log.span(), log.is_recording());
    let (previous, until) =
        history.previous.map_or(("0".repeat(40), -1), |(id, until)| (id, until as i64 + 1));
    out.field("master_replid", history.id);
    out.field("master_replid2", previous);
    out.field("master_repl_offset", span.end);
    out.field("second_repl_offset", until);
    out.field("repl_backlog_active", u8::from(is_active));
    out.field("repl_backlog_size", cx.config.repl_backlog_size);
    out.field("repl_backlog_first_byte_offset", if is_active { span.start + 1 } else { 0 });
    out.field("repl_backlog_histlen", span.end - span.start);
}

pub fn role(cx: &mut Context<'_>) {
    let offset = cx.node.log.end() as i64;
    if cx.node.mode.is(Mode::REPLICA) {
        let (host, port, status) = status(cx);
        cx.reply.array(5);
        cx.reply.bulk("slave");
        cx.reply.bulk(host);
        cx.reply.integer(port.into());
        cx.reply.bulk(status.stage.name());
        return cx.reply.integer(if status.stage.is_up() { offset } else { -1 });
    }
    let mut replicas = cx.node.part::<Replication>().replicas.all();
    replicas.retain(|replica| replica.is_online());
    cx.reply.array(3);
    cx.reply.bulk("master");
    cx.reply.integer(offset);
    cx.reply.array(replicas.len());
    for replica in replicas {
        let (ip, port) = &replica.address;
        cx.reply.bulks([ip.clone(), port.to_string(), replica.progress().acked.to_string()]);
    }
}
