//! Writes that show what a crash has done to them.

use std::io::Write;

use fastrand::Rng;
use standfast_test_harness::{Client, Frame, FrameExt};
use standfast_wire::resp::write_command;

use super::fill;

const COUNTERS: i64 = 50;
/// Enough that a snapshot lasts for many transactions.
const FILLER_KEYS: usize = 3000;

/// Numbered transactions, whose data shows if one was lost, doubled or applied in part.
pub struct Ledger {
    pub client: Client,
    pub sent: i64,
    pub answered: i64,
}

impl Ledger {
    /// Checks that the data is that of the first so many transactions, and goes on from there.
    #[track_caller]
    pub fn audit(mut client: Client) -> Self {
        let mut count = |key: &str| match client.call(&["GET", key]) {
            Frame::Bulk(digits) => String::from_utf8(digits).unwrap().parse().unwrap(),
            _ => 0_i64,
        };
        let total = count("total");
        for counter in 0..COUNTERS {
            assert_eq!(count(&format!("counter:{counter}")), (total + COUNTERS - 1 - counter) / COUNTERS);
        }
        assert_eq!(client.run("DBSIZE").integer(), FILLER_KEYS as i64 + total.min(1) + total.min(COUNTERS));
        Self { client, sent: total, answered: total }
    }

    pub fn open(mut client: Client) -> Self {
        fill(&mut client, FILLER_KEYS, 100);
        Self::audit(client)
    }

    /// Leaves the last few on their way.
    pub fn write(&mut self, random: &mut Rng) {
        for _ in 0..random.usize(1..40) {
            self.settle();
            let mut bytes = Vec::new();
            for _ in 0..random.usize(1..8) {
                let counter = format!("counter:{}", self.sent % COUNTERS);
                for step in [&["MULTI"][..], &["INCR", "total"], &["INCR", &counter], &["EXEC"]] {
                    write_command(&mut bytes, step);
                }
                self.sent += 1;
            }
            self.client.stream.write_all(&bytes).unwrap();
        }
    }

    pub fn settle(&mut self) {
        while self.answered < self.sent {
            let [.., outcome] = [(); 4].map(|()| self.client.read());
            self.answered = outcome.items()[0].integer();
        }
    }
}

/// Set `CRASH_SEED` to try other moments.
pub fn seeded() -> Rng {
    Rng::with_seed(std::env::var("CRASH_SEED").map_or(1, |seed| seed.parse().unwrap()))
}
