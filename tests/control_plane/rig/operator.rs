//! The operator's process, and what it costs.

use std::fs::read_to_string;
use std::process::Command;
use std::time::Duration;

use standfast_test_harness::Port;

use super::ControlPlane;
use super::process::Process;

/// The unit of the times in /proc.
const TICK: Duration = Duration::from_millis(10);

/// Dropping it kills it.
pub struct Operator {
    process: Process,
    _port: Port,
}

impl Operator {
    /// Each has the same identity, so it takes over the Lease of the one before at once.
    pub fn start(program: &str, plane: &ControlPlane) -> Self {
        let (mut command, port) = (Command::new(program), Port::reserve());
        command.args([
            "run",
            "--image=standfast",
            "--identity=rig",
            &format!("--health-port={}", port.number),
        ]);
        command.env("KUBECONFIG", plane.path("operator.kubeconfig"));
        command.env("RUST_LOG", "warn,kube_client=off,standfast=info");
        Self { process: Process::start(&mut command, &plane.path("operator.log")), _port: port }
    }

    pub fn resident_bytes(&self) -> u64 {
        self.memory("VmRSS:")
    }

    pub fn peak_bytes(&self) -> u64 {
        self.memory("VmHWM:")
    }

    pub fn cpu_time(&self) -> Duration {
        let stat = self.read("stat");
        let user_and_system = stat.rsplit(") ").next().unwrap().split(' ').skip(11).take(2);
        TICK * user_and_system.map(|ticks| ticks.parse::<u32>().unwrap()).sum::<u32>()
    }

    fn memory(&self, field: &str) -> u64 {
        let status = self.read("status");
        let kibibytes = status.split_whitespace().skip_while(|word| *word != field).nth(1);
        kibibytes.expect("the operator runs").parse::<u64>().unwrap() * 1024
    }

    fn read(&self, file: &str) -> String {
        read_to_string(format!("/proc/{}/{file}", self.process.child.id())).unwrap()
    }
}
