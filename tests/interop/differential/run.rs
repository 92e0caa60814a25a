//! The node and the oracle, in step.

use std::env;
use std::fmt::Write;

use standfast_test_harness::{Client, Frame, Peer, Server, node};
use standfast_wire::words::quote_word;

use super::case::{Family, SLACK_MS};
use super::dump::Dump;
use super::template::Command;
use super::workload::{Step, Workload};

/// The data is compared, and the protocol version changes, after this many commands.
const STEPS_PER_ROUND: usize = 250;
const COMMANDS_SHOWN: usize = 12;

pub struct Run {
    /// The node, then the oracle.
    servers: [Server; 2],
    clients: [Client; 2],
    seed: u64,
    history: Vec<Command>,
}

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

fn show(command: &Command) -> String {
    let line = command.iter().map(|word| quote_word(word)).collect::<Vec<_>>().join(" ");
    line.chars().take(400).collect()
}

impl Run {
    pub fn start() -> Self {
        // Redis notices a blocked client's timeout at its next tick.
        let servers = [node!().start(""), Peer::Redis82.start("--hz 500")];
        let clients = servers.each_ref().map(Server::client);
        Self { servers, clients, seed: setting("DIFFERENTIAL_SEED").unwrap_or(1), history: Vec::new() }
    }

    pub fn play(&mut self, families: &[&Family], steps: usize) {
        let mut workload = Workload::new(self.seed, families);
        for round in 0..setting("DIFFERENTIAL_STEPS").unwrap_or(steps).div_ceil(STEPS_PER_ROUND) {
            let protocol = 2 + round % 2;
            self.clients = self.servers.each_ref().map(Server::client);
            if protocol == 3 {
                self.clients
                    .iter_mut()
                    .for_each(|client| assert!(matches!(client.run("HELLO 3"), Frame::Map(_))));
            }
            workload.by_ref().take(STEPS_PER_ROUND).for_each(|step| self.take(step));
            self.compare_data();
        }
    }

    fn take(&mut self, Step { command, case }: Step) {
        let ours = self.call(0, &command);
        let (theirs, agree) = match (case.as_effect)(&command, &ours) {
            Some(effect) => {
                let theirs = self.call(1, &effect);
                let is_accepted = !matches!(theirs, Frame::Error(_));
                (theirs, is_accepted)
            }
            None => {
                let theirs = self.call(1, &command);
                let agree = case.agree(&ours, &theirs);
                (theirs, agree)
            }
        };
        if !agree {
            self.fail(&command[1..], &format!("{}\n   node: {ours:?}\n  Redis: {theirs:?}", show(&command)));
        }
        self.history.push(command);
    }

    fn call(&mut self, server: usize, command: &Command) -> Frame {
        let reply = self.clients[server].try_call(command);
        reply.unwrap_or_else(|error| {
            self.fail(&command[1..], &format!("{}\n  server {server}: {error}", show(command)))
        })
    }

    fn compare_data(&self) {
        let [ours, theirs] = self.servers.each_ref().map(|server| Dump::of(&mut server.client()));
        if let Some(difference) = ours.difference(&theirs, SLACK_MS) {
            self.fail(&[difference.key], &format!("between the node and Redis, {}", difference.text));
        }
    }

    /// Shows the last commands that named one of the keys among `words`, or that changed databases.
    fn fail(&self, words: &[Vec<u8>], problem: &str) -> ! {
        let is_key = |word: &Vec<u8>| words.len() == 1 || (word.len() > 3 && word[0].is_ascii_lowercase());
        let is_relevant = |command: &&Command| {
            [&b"SELECT"[..], b"SWAPDB", b"FLUSHDB", b"FLUSHALL"].contains(&command[0].as_slice())
                || command[1..].iter().any(|word| is_key(word) && words.contains(word))
        };
        let recent: Vec<_> = self.history.iter().rev().filter(is_relevant).take(COMMANDS_SHOWN).collect();
        let mut message = format!("DIFFERENTIAL_SEED={}, step {}, after\n", self.seed, self.history.len());
        recent.iter().rev().for_each(|command| writeln!(message, "  {}", show(command)).unwrap());
        panic!("{message}{problem}")
    }
}
