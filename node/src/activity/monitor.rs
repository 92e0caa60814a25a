//! Shows each command to the clients that have sent MONITOR.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::RwLock;

use super::redaction::without_secrets;
use crate::client::{Client, Letter};
use crate::clock::unix_time;
use crate::request::{Args, Signature, flag};

#[derive(Default)]
pub struct Monitors {
    clients: RwLock<Vec<Arc<Client>>>,
    any: AtomicBool,
}

impl Monitors {
    #[inline]
    pub fn any(&self) -> bool {
        self.any.load(Relaxed)
    }

    fn change(&self, change: impl FnOnce(&mut Vec<Arc<Client>>)) {
        let mut clients = self.clients.write();
        change(&mut clients);
        self.any.store(!clients.is_empty(), Relaxed);
    }

    /// As in Redis, administrative commands stay unseen.
    #[cold]
    pub fn show(&self, db: usize, source: &str, command: &Signature, args: Args<'_>) {
        if command.is(flag::ADMIN) {
            return;
        }
        let now = unix_time();
        let mut line = format!("{}.{:06} [{db} {source}]", now.as_secs(), now.subsec_micros());
        without_secrets(command.name, args).into_iter().for_each(|word| append_quoted(&mut line, word));
        let line = Arc::<str>::from(line);
        self.clients.read().iter().for_each(|client| client.post(Letter::Monitored(line.clone()), None));
    }
}

fn append_quoted(line: &mut String, word: &[u8]) {
    line.push_str(" \"");
    for &byte in word {
        match byte {
            b'\'' => line.push('\''),
            0x07 => line.push_str("\\a"),
            0x08 => line.push_str("\\b"),
            _ => _ = write!(line, "{}", byte.escape_ascii()),
        }
    }
    line.push('"');
}

/// A client is a monitor until this is dropped.
pub struct Monitoring {
    monitors: Arc<Monitors>,
    client_id: u64,
}

impl Monitoring {
    pub fn start(monitors: &Arc<Monitors>, client: &Arc<Client>) -> Self {
        monitors.change(|clients| clients.push(client.clone()));
        Self { monitors: monitors.clone(), client_id: client.id }
    }
}

impl Drop for Monitoring {
    fn drop(&mut self) {
        self.monitors.change(|clients| clients.retain(|client| client.id != self.client_id));
    }
}
