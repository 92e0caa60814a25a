//! The thread that writes the append-only log: when it fsyncs, compacts, tries again and starts over.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::chain::{Chain, Urgency};
use super::folder::Folder;
use super::replay::LogEnd;
use super::tail::Failure;
use super::{AppendLog, Ending, MAX_UNWRITTEN_BYTES, Status};
use crate::config::{Config, Fsync};
use crate::engine::{Mode, Node};
use crate::persistence::disk::DiskError;
use crate::persistence::{Persistence, TICK, derive_mode};

/// On a replica no reply waits, so writes gather this long. That spares it a wake-up for each batch.
const GATHER: Duration = Duration::from_millis(1);
const FIRST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(30);

/// Starts the thread, which idles while `appendonly` is off.
pub fn start(node: &Arc<Node>, loaded: Option<LogEnd>) -> Result<(), String> {
    let chain = loaded.map(|end| Chain::resume(node, end)).transpose().map_err(|error| error.to_string())?;
    let writer = Writer { node: node.clone(), chain, rest: None, rewriting_since: None, is_one_off: false };
    // A runtime of its own, so that its timers do not depend on busy workers.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().thread_name("disk").build();
    let thread = std::thread::Builder::new().name("append-only".into());
    let spawned = runtime.and_then(|runtime| thread.spawn(move || runtime.block_on(writer.run())));
    spawned.map(drop).map_err(|error| format!("cannot start the thread of the append-only log: {error}"))
}

struct Writer {
    node: Arc<Node>,
    chain: Option<Chain>,
    /// When a base last failed, and how long until the next try.
    rest: Option<(Instant, Duration)>,
    rewriting_since: Option<Instant>,
    /// BGREWRITEAOF is being served while `appendonly` is off.
    is_one_off: bool,
}

impl Writer {
    async fn run(mut self) {
        loop {
            let is_following = self.step();
            let (asked, chain) = (self.log().asked.notified(), self.chain.as_ref());
            if let Some(chain) = chain.filter(|_| is_following) {
                if self.node.mode.is(Mode::REPLICA) {
                    std::thread::sleep(GATHER);
                }
                tokio::select! {
                    () = chain.tail.cursor.readable() => {}
                    () = asked => {}
                    // A new id or epoch wakes no reader.
                    () = tokio::time::sleep(TICK) => {}
                }
            } else {
                let _ = tokio::time::timeout(TICK, asked).await;
            }
        }
    }

    fn log(&self) -> &AppendLog {
        &self.node.part::<Persistence>().log
    }

    fn update(&self, change: impl FnOnce(&mut Status)) {
        self.log().status.send_modify(change);
    }

    /// Says whether more bytes in the log are a reason for another step.
    fn step(&mut self) -> bool {
        let mut asked = Status::default();
        self.log().status.send_if_modified(|status| {
            if status.ending == Ending::Asked {
                status.ending = Ending::Seen;
            }
            asked = status.clone();
            status.wants_fsync = false;
            false
        });
        if asked.ending == Ending::Done {
            return false;
        }
        let config = self.node.config.load_full();
        self.is_one_off = !config.appendonly && (self.is_one_off || asked.wants_rewrite);
        let is_on = config.appendonly || self.is_one_off;
        if self.chain.as_ref().is_some_and(|chain| !is_on || chain.folder != Folder::of(&config)) {
            self.switch_off();
        }
        let outcome = if is_on { self.advance(&config, &asked) } else { Ok(()) };
        let is_sound = outcome.is_ok();
        let error = outcome.err().and_then(|failure| self.recover(failure));
        let is_whole = !is_on || (is_sound && self.chain.as_ref().and_then(Chain::synced).is_some());
        let error = error.or_else(|| asked.error.clone().filter(|_| !is_whole));
        let has_turned = error.is_some() != asked.error.is_some();
        self.publish(error, is_whole);
        if has_turned {
            derive_mode(&self.node);
        }
        is_sound
    }

    fn advance(&mut self, config: &Config, asked: &Status) -> Result<(), Failure> {
        if let Some(chain) = &mut self.chain
            && let Err(error) = chain.collect_base()
        {
            if chain.synced().is_none() {
                return Err(Failure::Lasting(error));
            }
            self.fail_compaction(&error);
        }
        let is_rested = self.rest.is_none_or(|(since, rest)| since.elapsed() >= rest);
        if self.chain.is_none() && (is_rested || asked.wants_rewrite) {
            let folder = Folder::of(config);
            tracing::info!("Writing a new base for the append-only log in {}", folder.path().display());
            self.begin_rewrite();
            self.chain = Some(Chain::begin(&self.node, folder).map_err(Failure::Lasting)?);
        }
        let Some(chain) = &mut self.chain else { return Ok(()) };
        let is_ending = asked.ending != Ending::No;
        let is_large = is_rested && has_outgrown(config, chain.base_bytes, chain.total_bytes());
        let compacts = (asked.wants_rewrite || is_large) && self.rewriting_since.is_none() && !is_ending;
        let is_due =
            config.appendfsync == Fsync::EverySec && chain.fsync_began.elapsed() >= Duration::from_secs(1);
        chain.store(if config.appendfsync == Fsync::Always || is_ending || compacts {
            Urgency::Now
        } else if is_due || asked.wants_fsync {
            Urgency::Soon
        } else {
            Urgency::Later
        })?;
        if compacts {
            tracing::info!("Compacting the append-only log of {} bytes", chain.total_bytes());
            let started = chain.compact();
            self.begin_rewrite();
            started.unwrap_or_else(|error| self.fail_compaction(&error));
        } else if !chain.is_rewriting() && self.rewriting_since.is_some() {
            tracing::info!("The append-only log has a new base of {} bytes", chain.base_bytes);
            self.end_rewrite(true);
        }
        Ok(())
    }

    fn begin_rewrite(&mut self) {
        self.rewriting_since = Some(Instant::now());
        self.update(|status| {
            (status.wants_rewrite, status.rewriting_since) = (false, self.rewriting_since);
            status.rewrites += 1;
        });
    }

    fn end_rewrite(&mut self, has_succeeded: bool) {
        if let Some(took) = self.rewriting_since.take().map(|since| since.elapsed()) {
            self.update(|status| {
                (status.last_rewrite_took, status.has_rewrite_failed) = (Some(took), !has_succeeded);
            });
        }
        let rest = self.rest.map_or(FIRST_REST, |(_, rest)| LONGEST_REST.min(rest * 2));
        self.rest = (!has_succeeded).then(|| (Instant::now(), rest));
        self.is_one_off = false;
    }

    fn fail_compaction(&mut self, error: &DiskError) {
        tracing::error!("Compacting failed, and the append-only log goes on as it was: {error}");
        self.end_rewrite(false);
    }

    fn drop_chain(&mut self) {
        self.chain.take().into_iter().for_each(Chain::end);
        self.rewriting_since = None;
    }

    fn switch_off(&mut self) {
        match self.chain.as_mut().map(|chain| chain.store(Urgency::Now)) {
            Some(Err(error)) => tracing::warn!("The append-only log is closed without its end: {error}"),
            _ => tracing::info!("The append-only log is closed"),
        }
        self.drop_chain();
    }

    /// Returns the fault, if the failure is one.
    fn recover(&mut self, failure: Failure) -> Option<String> {
        match &failure {
            Failure::Rewritten(_) => {
                self.drop_chain();
                self.log().wake();
                return None;
            }
            // A replica would stand still at this limit, so beyond it the files are given up.
            Failure::Passing(_)
                if self.log().status().unwritten_bytes(&self.node.log) <= MAX_UNWRITTEN_BYTES => {}
            Failure::Passing(error) | Failure::Lasting(error) => {
                tracing::error!("The append-only log needs a new base before it can go on: {error}");
                self.end_rewrite(false);
                self.drop_chain();
            }
        }
        Some(failure.to_string())
    }

    fn publish(&self, error: Option<String>, is_whole: bool) {
        let (node, chain) = (&self.node, self.chain.as_ref());
        let (written, synced) = (chain.map(Chain::written), chain.and_then(Chain::synced));
        // After a failure, what is written may lie in a segment that the manifest does not name yet.
        let trusts_writes = error.is_none();
        self.update(|status| {
            (status.written, status.synced) = (written, synced);
            (status.error, status.rewriting_since) = (error, self.rewriting_since);
            status.total_bytes = chain.map_or(0, Chain::total_bytes);
            status.base_bytes = chain.map_or(0, |chain| chain.base_bytes);
            if is_whole && status.ending == Ending::Seen {
                status.ending = Ending::Done;
            }
        });
        // The end is read before the settings: what was logged before the switch to off need not wait.
        let (end, config) = (node.log.end(), node.config.load());
        let safe = if trusts_writes && config.appendfsync != Fsync::Always { written } else { synced };
        let safe = safe.and_then(|reach| reach.in_log(&node.log)).unwrap_or(0);
        node.barrier.set_stored(if config.appendonly { safe } else { end });
    }
}

fn has_outgrown(config: &Config, base_bytes: u64, total_bytes: u64) -> bool {
    let growth_percent = (total_bytes - base_bytes) * 100 / base_bytes.max(1);
    total_bytes >= config.auto_aof_rewrite_min_size
        && (1..=growth_percent).contains(&config.auto_aof_rewrite_percentage)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compaction_waits_for_both_the_size_and_the_growth() {
        let config = |percentage| Config {
            auto_aof_rewrite_percentage: percentage,
            auto_aof_rewrite_min_size: 1000,
            ..Config::default()
        };
        assert!(has_outgrown(&config(50), 1000, 1500));
        assert!(!has_outgrown(&config(50), 1000, 1499));
        assert!(!has_outgrown(&config(50), 10, 999));
        assert!(!has_outgrown(&config(0), 10, 1_000_000));
    }
}
