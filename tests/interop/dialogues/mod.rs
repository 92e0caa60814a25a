//! Plays the same dialogue of several clients with the node and with Redis. Each client must hear the same.

mod acl;
mod clients;
mod introspection;
mod pubsub;
mod tracking;
mod transactions;

use std::collections::BTreeMap;
use std::fmt::Debug;

use standfast_test_harness::{Client, Frame, FrameExt, Peer, Server, node};

/// Ends what a client has heard so far. PING is allowed in nearly every state.
const MARK: &str = "end-of-step";

/// What `observe` finds must be the same with the node and with Redis.
#[track_caller]
fn compare<T: PartialEq + Debug>(peer: Peer, flags: &str, observe: impl Fn(&Server) -> T) -> T {
    let ours = observe(&node!().start(flags));
    assert_eq!(ours, observe(&peer.start(flags)), "the node (left) and Redis differ");
    ours
}

/// Steps are parted by `;` or a line break. Each is a command, after `b:` or the like if a client other than
/// `a` sends it. `{b}` stands for that client's id. It is played in both protocol versions.
#[track_caller]
fn check(peer: Peer, flags: &str, dialogue: &str) {
    let steps = || dialogue.split([';', '\n']).map(str::trim).filter(|step| !step.is_empty());
    for protocol in [2, 3] {
        let servers = [node!().start(flags), peer.start(flags)];
        let mut stages = servers.each_ref().map(|server| Stage::new(server, protocol));
        for (number, step) in steps().enumerate() {
            let [ours, theirs] = stages.each_mut().map(|stage| stage.play(step));
            assert_eq!(
                ours, theirs,
                "the node (left) and Redis differ in RESP{protocol} at step {number}: {step}"
            );
        }
    }
}

struct Actor {
    client: Client,
    id: i64,
    /// Between MULTI and its end, where a PING would be queued.
    is_queueing: bool,
}

struct Stage {
    actors: BTreeMap<&'static str, Actor>,
}

impl Stage {
    fn new(server: &Server, protocol: u8) -> Self {
        let enter = |name| {
            let mut client = server.client();
            client.run(&format!("HELLO {protocol}"));
            (name, Actor { id: client.run("CLIENT ID").integer(), client, is_queueing: false })
        };
        Self { actors: ["a", "b", "c"].map(enter).into() }
    }

    /// All that each client hears because of one step.
    fn play(&mut self, step: &str) -> Vec<String> {
        let (speaker, line) = step.split_once(": ").unwrap_or(("a", step));
        let with_id = |line: String, (name, actor): (&&str, &Actor)| {
            line.replace(&format!("{{{name}}}"), &actor.id.to_string())
        };
        let line = self.actors.iter().fold(line.to_owned(), with_id);
        let actor = self.actors.get_mut(speaker).unwrap();
        let mut heard = vec![format!("{speaker}: {:?}", actor.client.run(&line))];
        actor.is_queueing =
            line == "MULTI" || (actor.is_queueing && !["EXEC", "DISCARD", "RESET"].contains(&&*line));
        for (name, actor) in self.actors.iter_mut().filter(|(_, actor)| !actor.is_queueing) {
            actor.client.send(&format!("PING {MARK}"));
            let frames = std::iter::repeat_with(|| actor.client.read()).take_while(|frame| !is_mark(frame));
            heard.extend(frames.map(|frame| format!("{name}: {frame:?}")));
        }
        heard
    }
}

fn is_mark(frame: &Frame) -> bool {
    format!("{frame:?}").contains(MARK)
}
