//! A client that counts with INCR through whatever happens, and remembers each reply.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::shell::try_ctl;
use super::{Store, eventually};

pub struct Writer {
    seen: Arc<Mutex<Seen>>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Seen {
    counts: Vec<u64>,
    errors: Vec<String>,
}

impl Writer {
    /// On the control host, through the Service.
    pub fn start(store: &Store) -> Self {
        Self::start_on(store, "control", &store.service("cache"))
    }

    pub fn start_on(store: &Store, host: &str, address: &str) -> Self {
        Self::start_with(host, &store.client(address))
    }

    /// `client` starts a redis-cli command line. Returns once it is writing, and forgets what went wrong before.
    pub fn start_with(host: &str, client: &str) -> Self {
        let line = format!("on {host} timeout 10 {client} -r 25 -i 0.02 incr counter");
        let (seen, stop) = (Arc::<Mutex<Seen>>::default(), Arc::<AtomicBool>::default());
        let thread = thread::spawn({
            let (seen, stop) = (seen.clone(), stop.clone());
            move || {
                while !stop.load(Ordering::Relaxed) {
                    let outcome = try_ctl(&line.split_whitespace().collect::<Vec<_>>(), "");
                    seen.lock().unwrap().add(outcome);
                    thread::sleep(Duration::from_millis(20));
                }
            }
        });
        let writer = Self { seen, stop, thread: Some(thread) };
        writer.await_progress();
        writer.seen.lock().unwrap().errors.clear();
        writer
    }

    /// Waits for more writes than can be under way now.
    #[track_caller]
    pub fn await_progress(&self) {
        let count = || self.seen.lock().unwrap().counts.len();
        let before = count();
        eventually("writes are acknowledged", || count() > before + 25);
    }

    /// Stops the writers, and checks that the store holds every write that any of them had acknowledged.
    /// Returns their errors.
    #[track_caller]
    pub fn verify<const N: usize>(store: &Store, mut writers: [Self; N]) -> Vec<String> {
        let (mut counts, mut errors) = (BTreeSet::new(), Vec::new());
        for writer in &mut writers {
            writer.halt();
            let mut seen = writer.seen.lock().unwrap();
            errors.append(&mut seen.errors);
            for &count in &seen.counts {
                assert!(counts.insert(count), "{count} was acknowledged twice, so a write was lost");
            }
        }
        let held: u64 = store.read("counter").parse().unwrap();
        assert!(
            Some(&held) >= counts.last(),
            "the counter is {held}, but {:?} was acknowledged",
            counts.last()
        );
        errors
    }

    /// The highest count that was acknowledged so far.
    pub fn count(&self) -> u64 {
        self.seen.lock().unwrap().counts.iter().copied().max().expect("it has written")
    }

    pub fn halt(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.join().unwrap();
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.halt();
    }
}

impl Seen {
    fn add(&mut self, outcome: Result<String, String>) {
        let (Ok(output) | Err(output)) = &outcome;
        self.counts.extend(output.lines().filter_map(|line| line.parse::<u64>().ok()));
        self.errors.extend(outcome.err());
    }
}
