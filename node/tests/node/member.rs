//! A managed node, with the test as its operator.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use standfast_test_harness::{Client, PATIENCE, Port, Server, eventually, node};
use standfast_wire::control::*;

pub const TOKEN: &str = "token";
pub const DOWN_AFTER_MS: u64 = 3_600_000;

pub struct Member {
    pub server: Server,
    primary_port: Port,
    pub control_port: Port,
    pub health_port: Port,
    pub sentinel_port: Port,
    flags: String,
}

fn store() -> StoreId {
    StoreId("store".into())
}

pub fn connect(port: &Port) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port.number)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).and(socket.set_nodelay(true)).unwrap();
    socket
}

impl Member {
    pub fn prepare(flags: &str) -> Self {
        let (server, ports) = (node!().prepare(), [(); 4].map(|()| Port::reserve()));
        std::fs::write(server.dir().join("token"), TOKEN).unwrap();
        let [primary, control, health, sentinel] = ports.each_ref().map(|port| port.number);
        let flags = format!(
            "--store-uid store --control-token-file token --primary-port {primary} --control-port {control} \
             --health-port {health} --sentinel-port {sentinel} --repl-diskless-sync-delay 0 \
             --repl-diskless-load swapdb {flags}"
        );
        let [primary_port, control_port, health_port, sentinel_port] = ports;
        Self { server, primary_port, control_port, health_port, sentinel_port, flags }
    }

    pub fn start(flags: &str) -> Self {
        let mut member = Self::prepare(flags);
        member.restart();
        member
    }

    pub fn spawn(&mut self) {
        self.server.spawn(&self.flags);
    }

    pub fn restart(&mut self) {
        self.server.kill();
        self.server.start(&self.flags);
        self.wait_until("it has loaded", |report| report.standing.role != Role::Loading);
    }

    pub fn address(&self) -> Address {
        let (port, control_port) = (self.server.port(), self.control_port.number);
        // Too long for a DNS label, so a lookup fails without asking any server.
        Address { host: "x".repeat(64), ip: Some([127, 0, 0, 1].into()), port, control_port }
    }

    /// Through the port that the primary's Service uses.
    pub fn primary_client(&self) -> Client {
        Client::connect(self.primary_port.number).unwrap()
    }

    pub fn sentinel_client(&self) -> Client {
        Client::connect(self.sentinel_port.number).unwrap()
    }

    pub fn is_ready(&self) -> bool {
        self.answers("/readyz")
    }

    /// Whether the health port says 200.
    pub fn answers(&self, path: &str) -> bool {
        let (mut socket, mut answer) = (connect(&self.health_port), String::new());
        socket.write_all(format!("GET {path} HTTP/1.1\r\nHost: node\r\n\r\n").as_bytes()).unwrap();
        socket.read_to_string(&mut answer).unwrap();
        answer.split(' ').nth(1) == Some("200")
    }

    /// What the node says to a caller who sends `hello`, and then `line` unless that is empty.
    pub fn say(&self, hello: &Hello, line: &[u8]) -> impl Iterator<Item = Notice> + use<> {
        let mut lines = [&serde_json::to_vec(hello).unwrap(), line].join(&b'\n');
        lines.extend((!line.is_empty()).then_some(b'\n'));
        let mut socket = connect(&self.control_port);
        socket.write_all(&lines).unwrap();
        BufReader::new(socket).lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap())
    }

    /// Its reports and refusals.
    pub fn call(&self, hello: &Hello, order: Option<&Order>) -> impl Iterator<Item = Notice> + use<> {
        let line = order.map(|order| serde_json::to_vec(&Request::Order(order.clone())).unwrap());
        self.say(hello, &line.unwrap_or_default()).filter(|notice| !matches!(notice, Notice::Account(_)))
    }

    /// Returns the reasons why parts of them are not in force, once the rest is.
    pub fn configure(&self, settings: Settings) -> Vec<String> {
        let version = fastrand::u64(..).to_string();
        let request = Request::Settings(Settings { version: version.clone(), ..settings });
        let is_answer = |notice| match notice {
            Notice::Account(account) if account.version == version => Some(account.rejected),
            _ => None,
        };
        self.say(&Self::hello(), &serde_json::to_vec(&request).unwrap())
            .take(400)
            .find_map(is_answer)
            .expect("an account")
    }

    pub fn hello() -> Hello {
        Hello { store: store(), token: TOKEN.into(), caller: Caller::Operator }
    }

    /// Returns the report or the refusal that answers the order.
    pub fn try_tell(
        &self,
        epoch: u64,
        instruction: Instruction,
        is_done: impl Fn(&Report) -> bool,
    ) -> Result<Report, Refusal> {
        let order = Order { store: store(), epoch: Epoch(epoch), instruction };
        let answer = |notice| match notice {
            Notice::Account(_) => None,
            Notice::Refused(refusal) => Some(Err(refusal)),
            Notice::Report(report) => {
                (report.standing.epoch == order.epoch && is_done(&report)).then_some(Ok(*report))
            }
        };
        self.call(&Self::hello(), Some(&order)).take(400).find_map(answer).expect("the order is answered")
    }

    pub fn seal(&self, epoch: u64) -> Report {
        self.try_tell(epoch, Instruction::Seal, |report| matches!(report.standing.role, Role::Sealed { .. }))
            .unwrap()
    }

    pub fn follow(&self, epoch: u64, primary: &Self) {
        let follow =
            Instruction::Follow { primary: primary.address(), via: None, down_after_ms: DOWN_AFTER_MS };
        self.try_tell(epoch, follow, |report| report.link == Link::InSync && report.standing.intact).unwrap();
    }

    pub fn lead(&self, epoch: u64, terms: Terms) {
        let lead = Instruction::Lead { run: self.seal(epoch).standing.run, terms };
        self.try_tell(epoch, lead, |report| matches!(report.standing.role, Role::Primary(_))).unwrap();
    }

    pub fn report(&self) -> Report {
        let Some(Notice::Report(report)) = self.call(&Self::hello(), None).next() else {
            panic!("no report")
        };
        *report
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl Fn(&Report) -> bool) {
        eventually(what, || condition(&self.report()));
    }
}

/// One acknowledgement from any of `voters`.
pub fn terms(commit: Commit, voters: &[&Member]) -> Terms {
    let voters = voters.iter().map(|voter| voter.report().standing.data).collect();
    Terms {
        revision: Revision(0),
        commit,
        quorum: Quorum { voters, acks: 1 },
        down_after_ms: DOWN_AFTER_MS,
        source: None,
    }
}
