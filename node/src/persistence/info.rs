//! The `persistence` section of INFO.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Persistence;
use crate::engine::{Context, Mode, Node, Section};

pub fn info(cx: &mut Context<'_>, out: &mut Section) {
    let is_loading = cx.node.mode.is(Mode::LOADING);
    out.field("loading", u8::from(is_loading));
    out.field("async_loading", 0);
    dump(cx.node, out);
    log(cx.node, cx.config.appendonly, out);
    if let Some(fault) = super::fault(cx.node) {
        out.field("disk_fault", fault);
    }
    if is_loading {
        let progress = &cx.node.part::<Persistence>().loading;
        let (read, total) = (progress.read_bytes.load(Relaxed), progress.total_bytes.load(Relaxed));
        out.field("loading_total_bytes", total);
        out.field("loading_loaded_bytes", read);
        out.field(
            "loading_loaded_perc",
            format_args!("{:.2}", read as f64 * 100.0 / total.max(read).max(1) as f64),
        );
    }
}

fn dump(node: &Node, out: &mut Section) {
    let status = node.part::<Persistence>().saves.status();
    out.field("rdb_changes_since_last_save", node.changes.get().saturating_sub(status.saved_changes));
    out.field("rdb_bgsave_in_progress", u8::from(status.running_since.is_some()));
    out.field("rdb_last_save_time", status.saved_at_unix_seconds);
    out.field("rdb_last_bgsave_status", verdict(status.failure.is_some()));
    out.field("rdb_last_bgsave_time_sec", seconds(status.last_took));
    out.field("rdb_current_bgsave_time_sec", seconds(status.running_since.as_ref().map(Instant::elapsed)));
    out.field("rdb_saves", status.count);
    out.field("rdb_last_load_keys_loaded", node.part::<Persistence>().loading.keys.load(Relaxed));
}

fn log(node: &Node, is_on: bool, out: &mut Section) {
    let status = node.part::<Persistence>().log.status();
    let is_starting = is_on && status.synced.is_none() && status.rewriting_since.is_none();
    out.field("aof_enabled", u8::from(is_on));
    out.field("aof_rewrite_in_progress", u8::from(status.rewriting_since.is_some()));
    out.field("aof_rewrite_scheduled", u8::from(status.wants_rewrite || is_starting));
    out.field("aof_last_rewrite_time_sec", seconds(status.last_rewrite_took));
    out.field("aof_current_rewrite_time_sec", seconds(status.rewriting_since.as_ref().map(Instant::elapsed)));
    out.field("aof_last_bgrewrite_status", verdict(status.has_rewrite_failed));
    out.field("aof_rewrites", status.rewrites);
    out.field("aof_last_write_status", verdict(node.part::<Persistence>().log.fault().is_some()));
    if is_on {
        out.field("aof_current_size", status.total_bytes);
        out.field("aof_base_size", status.base_bytes);
        out.field("aof_buffer_length", status.unwritten_bytes(&node.log));
        out.field(
            "aof_fsynced_offset",
            node.part::<Persistence>().log.fsynced(&node.log).map_or(-1, i128::from),
        );
    }
}

fn verdict(has_failed: bool) -> &'static str {
    if has_failed { "err" } else { "ok" }
}

fn seconds(time: Option<Duration>) -> i128 {
    time.map_or(-1, |time| time.as_secs().into())
}
