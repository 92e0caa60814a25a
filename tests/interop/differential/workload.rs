//! An endless, seeded stream of commands.

use standfast_node::engine::flag;
use standfast_test_harness::Client;

use super::case::{Case, Family};
use super::families::ALL;
use super::row_of;
use super::template::{Command, Dice, Template, Words};

/// One command in this many is spoiled.
const SPOILED_ONE_IN: u32 = 12;

/// None is a number that a command could take, which might block it, set a near deadline or ask for gigabytes.
const GARBAGE: [&str; 6] = ["", "nope", "1.5x", "1 ", "nan", "-"];

pub fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

pub fn seed() -> u64 {
    setting("DIFFERENTIAL_SEED").unwrap_or(1)
}

/// In pipelines that end at each command that may block: Valkey 9.1.0 hangs if part of another request follows one.
pub fn send(client: &mut Client, commands: &[Command]) {
    let may_block = |command: &Command| row_of(command).is_some_and(|row| row.is(flag::BLOCKING));
    commands.split_inclusive(may_block).for_each(|run| _ = client.pipeline(run));
}

pub struct Step {
    pub command: Command,
    pub case: Case,
}

/// No command blocks for long, and no deadline passes while a test runs.
pub struct Workload {
    dice: Dice,
    words: Words,
    cases: Vec<(Case, Template)>,
}

impl Workload {
    pub fn new(seed: u64, families: &[&Family]) -> Self {
        let mut words = Words::new();
        for (name, template) in ALL.iter().flat_map(|family| family.words) {
            assert!(words.insert(name, Template::parse(template)).is_none(), "two words are named {name}");
        }
        let cases = families.iter().flat_map(|family| family.cases);
        Self {
            dice: Dice::new(seed),
            words,
            cases: cases.map(|case| (*case, Template::parse(case.template))).collect(),
        }
    }
}

impl Iterator for Workload {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let (case, template) = self.dice.pick(&self.cases, |(case, _)| case.weight);
        let mut command = Command::new();
        self.dice.draw(template, &self.words, &mut command);
        if case.may_be_spoiled && self.dice.rng.u32(..SPOILED_ONE_IN) == 0 {
            spoil(&mut command, &mut self.dice.rng);
        }
        Some(Step { command, case: *case })
    }
}

fn spoil(command: &mut Command, rng: &mut fastrand::Rng) {
    let garbage = GARBAGE[rng.usize(..GARBAGE.len())].into();
    match (rng.u32(..4), command.len()) {
        (0, _) | (_, 1) => command.push(garbage),
        (1, length) => command.truncate(rng.usize(1..length)),
        (_, length) => command[rng.usize(1..length)] = garbage,
    }
}
