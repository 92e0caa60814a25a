//! A managed node, with the test as its operator.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use standfast_test_harness::{Client, PATIENCE, Port, Server, eventually, node};
use standfast_wire::control::*;

pub const TOKEN: &str = "token";
pub const DOWN_AFTER_MS: u64 = 3_600_000;

pub struct Member {
    pub server: Server,
    /// For the primary's clients, the operator, and probes.
    ports: [Port; 3],
    flags: String,
}

fn store() -> StoreId {
    StoreId("store".into())
}

fn connect(port: &Port) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port.number)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).and(socket.set_nodelay(true)).unwrap();
    socket
}

impl Member {
    pub fn prepare(flags: &str) -> Self {
        let (server, ports) = (node!().prepare(), [(); 3].map(|()| Port::reserve()));
        std::fs::write(server.dir().join("token"), TOKEN).unwrap();
        let [primary, control, health] = ports.each_ref().map(|port| port.number);
        let flags = format!(
            "--store-uid store --control-token-file token --primary-port {primary} --control-port {control} \
             --health-port {health} --repl-diskless-sync-delay 0 --repl-diskless-load swapdb {flags}"
        );
        Self { server, ports, flags }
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
        let (port, control_port) = (self.server.port(), self.ports[1].number);
        // Too long for a DNS label, so a lookup fails without asking any server.
        Address { host: "x".repeat(64), ip: Some([127, 0, 0, 1].into()), port, control_port }
    }

    /// Through the port that the primary's Service uses.
    pub fn primary_client(&self) -> Client {
        Client::connect(self.ports[0].number).unwrap()
    }

    pub fn is_ready(&self) -> bool {
        let (mut socket, mut answer) = (connect(&self.ports[2]), String::new());
        socket.write_all(b"GET /readyz HTTP/1.0\r\n\r\n").and(socket.read_to_string(&mut answer)).unwrap();
        answer.split(' ').nth(1) == Some("200")
    }

    /// What the node says to a caller who sends these lines.
    pub fn call(&self, hello: &Hello, order: Option<&Order>) -> impl Iterator<Item = Notice> + use<> {
        let mut socket = connect(&self.ports[1]);
        let lines = [
            Some(serde_json::to_string(hello)),
            order.map(|order| serde_json::to_string(&Request::Order(order.clone()))),
        ];
        socket
            .write_all(
                lines.into_iter().flatten().map(|line| line.unwrap() + "\n").collect::<String>().as_bytes(),
            )
            .unwrap();
        BufReader::new(socket)
            .lines()
            .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
            .filter(|notice| !matches!(notice, Notice::Account(_)))
    }

    pub fn configure(&self, settings: Settings) {
        let (mut socket, request) = (connect(&self.ports[1]), serde_json::json!(Request::Settings(settings)));
        writeln!(socket, "{}\n{request}", serde_json::json!(Self::hello())).unwrap();
        // The node hangs up once it has read to the end.
        socket.shutdown(std::net::Shutdown::Write).and(socket.read_to_end(&mut Vec::new())).unwrap();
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
