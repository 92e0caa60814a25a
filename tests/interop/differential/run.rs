//! The node and the oracle, in step.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::{self, Write};

use standfast_test_harness::{Client, Frame, FrameExt, Peer, Server, node};
use standfast_wire::resp::write_command;
use standfast_wire::words::quote_word;

use super::case::{Family, SLACK_MS};
use super::coverage;
use super::dump::Dump;
use super::template::Command;
use super::workload::{self, Step, Workload};

/// The data is compared, and the protocol version changes, after this many commands.
const STEPS_PER_ROUND: usize = 250;
const COMMANDS_SHOWN: usize = 12;
const EVENTS: &str = "--notify-keyspace-events EAn";
/// Published after each command, to part its notifications from those of the next.
const END_OF_STEP: &str = "__keyevent@end-of-step";

/// One server, and a client that hears all its notifications.
struct Side {
    server: Server,
    listener: Client,
}

/// What one command caused.
#[derive(Debug)]
struct Answer {
    reply: Frame,
    events: Vec<String>,
}

impl Side {
    fn new(server: Server) -> Self {
        let mut listener = server.client();
        listener.run("PSUBSCRIBE __keyevent@*");
        Self { server, listener }
    }

    /// Sends the commands in one pipeline. The answers end with the first that did not come.
    fn ask(&mut self, protocol: usize, commands: &[&Command]) -> Vec<io::Result<Answer>> {
        let mut client = self.server.client();
        client.run(&format!("HELLO {protocol}"));
        let mut bytes = Vec::new();
        for command in commands {
            write_command(&mut bytes, command);
            write_command(&mut bytes, &["PUBLISH", END_OF_STEP, ""]);
        }
        client.stream.write_all(&bytes).unwrap();
        let mut answers = Vec::new();
        while answers.len() < commands.len() && answers.last().is_none_or(Result::is_ok) {
            answers.push(self.read_answer(&mut client));
        }
        answers
    }

    fn read_answer(&mut self, client: &mut Client) -> io::Result<Answer> {
        let (reply, mut events) = (client.try_read()?, Vec::new());
        client.try_read()?;
        loop {
            let message = self.listener.try_read()?;
            let [channel, key] = [2, 3].map(|part| message.items()[part].text());
            if channel == END_OF_STEP {
                return Ok(Answer { reply, events });
            }
            events.push(format!("{channel} {key}"));
        }
    }
}

pub struct Run {
    node: Side,
    oracle: Side,
    replica: Server,
    history: Vec<Command>,
    /// The rows of the command table that gave a reply other than an error.
    pub exercised: BTreeSet<&'static str>,
}

fn show(command: &Command) -> String {
    let line = command.iter().map(|word| quote_word(word)).collect::<Vec<_>>().join(" ");
    line.chars().take(400).collect()
}

impl Run {
    /// Plays the commands, with a replica attached, and ends with a save and a reload.
    pub fn play(families: &[&Family], steps: usize) -> Self {
        let mut run = Self::start();
        let mut workload = Workload::new(workload::seed(), families);
        for round in 0..workload::setting("DIFFERENTIAL_STEPS").unwrap_or(steps).div_ceil(STEPS_PER_ROUND) {
            run.play_round(2 + round % 2, workload.by_ref().take(STEPS_PER_ROUND).collect());
            run.replica.wait_until_level_with(&run.node.server);
            let ours = Dump::of(&mut run.node.server.client());
            run.compare(&ours, "Redis", &run.oracle.server, SLACK_MS);
            run.compare(&ours, "its replica", &run.replica, 0);
        }
        assert_eq!(run.node.server.client().info_number("sync_full"), 1);
        let saved = Dump::of(&mut run.node.server.client());
        run.node.server.client().ok("SAVE");
        run.node.server.kill();
        run.node.server.start("");
        run.compare(&saved, "what it saved", &run.node.server, 0);
        run
    }

    fn start() -> Self {
        let node = node!().start(&format!("{EVENTS} --repl-diskless-sync-delay 0"));
        let replica = node!().start(&format!("--replicaof 127.0.0.1 {}", node.port()));
        replica.wait_until_level_with(&node);
        // Redis notices a blocked client's timeout at its next tick.
        let oracle = Side::new(Peer::Redis82.start(&format!("{EVENTS} --hz 500")));
        Self { node: Side::new(node), oracle, replica, history: Vec::new(), exercised: BTreeSet::new() }
    }

    fn play_round(&mut self, protocol: usize, steps: Vec<Step>) {
        let ours = self.node.ask(protocol, &steps.iter().map(|step| &step.command).collect::<Vec<_>>());
        let effect = |(step, answer): (&Step, &io::Result<Answer>)| {
            (step.case.as_effect)(&step.command, &answer.as_ref().ok()?.reply)
        };
        let effects: Vec<_> = steps.iter().zip(&ours).map(effect).collect();
        let followed =
            steps.iter().zip(&effects).map(|(step, effect)| effect.as_ref().unwrap_or(&step.command));
        let theirs = self.oracle.ask(protocol, &followed.collect::<Vec<_>>());
        for ((Step { command, case }, effect), answers) in
            steps.into_iter().zip(effects).zip(ours.iter().zip(&theirs))
        {
            match answers {
                (Ok(_), Ok(theirs)) if effect.is_some() && !matches!(theirs.reply, Frame::Error(_)) => {}
                (Ok(ours), Ok(theirs))
                    if case.agree(&ours.reply, &theirs.reply) && ours.events == theirs.events => {}
                (ours, theirs) => self.fail(
                    &command[1..],
                    &format!("{}\n   node: {ours:?}\n  Redis: {theirs:?}", show(&command)),
                ),
            }
            if answers.0.as_ref().is_ok_and(|ours| !matches!(ours.reply, Frame::Error(_))) {
                self.exercised.extend(coverage::row_of(&command).map(|row| row.name));
            }
            self.history.push(command);
        }
    }

    fn compare(&self, ours: &Dump, name: &str, other: &Server, slack_ms: u64) {
        if let Some(difference) = ours.difference(&Dump::of(&mut other.client()), slack_ms) {
            self.fail(&[difference.key], &format!("between the node and {name}, {}", difference.text));
        }
    }

    fn fail(&self, words: &[Vec<u8>], problem: &str) -> ! {
        panic!("{}{problem}", lead_up(&self.history, words))
    }
}

/// The last commands that named one of the keys among `words`, or that changed databases.
pub fn lead_up(history: &[Command], words: &[Vec<u8>]) -> String {
    let is_key = |word: &Vec<u8>| words.len() == 1 || (word.len() > 3 && word[0].is_ascii_lowercase());
    let is_relevant = |command: &&Command| {
        [&b"SELECT"[..], b"SWAPDB", b"FLUSHDB", b"FLUSHALL"].contains(&command[0].as_slice())
            || command[1..].iter().any(|word| is_key(word) && words.contains(word))
    };
    let recent: Vec<_> = history.iter().rev().filter(is_relevant).take(COMMANDS_SHOWN).collect();
    let mut text = format!("DIFFERENTIAL_SEED={}, step {}, after\n", workload::seed(), history.len());
    recent.iter().rev().for_each(|command| writeln!(text, "  {}", show(command)).unwrap());
    text
}
