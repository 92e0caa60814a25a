//! Running programs in the local cluster, and waiting for what they show.

use std::io::Write;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

const CTL: &str = "tests/cluster/ctl";
/// Far more than anything needs. It only ends a test that would hang.
const PATIENCE: Duration = Duration::from_secs(120);

/// Runs `tests/cluster/ctl`. Returns its output, or on failure its output and its errors.
pub fn try_ctl(arguments: &[&str], input: &str) -> Result<String, String> {
    let mut command = Command::new(CTL);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("ctl starts");
    // A program that fails early reads nothing, and its own error says more.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(format!("{}\n{}", text(&output.stdout), text(&output.stderr)))
    }
}

#[track_caller]
pub fn ctl(line: &str) -> String {
    match try_ctl(&line.split_whitespace().collect::<Vec<_>>(), "") {
        Ok(output) => output,
        Err(error) => panic!("ctl {line}: {error}"),
    }
}

/// Runs a line of bash on the control host.
pub fn try_run_with(line: &str, input: &str) -> Result<String, String> {
    try_ctl(&["exec", "bash", "-o", "pipefail", "-c", line], input)
}

pub fn try_run(line: &str) -> Result<String, String> {
    try_run_with(line, "")
}

#[track_caller]
pub fn run(line: &str) -> String {
    match try_run(line) {
        Ok(output) => output,
        Err(error) => panic!("{line}: {error}"),
    }
}

#[track_caller]
pub fn kubectl(arguments: &str) -> String {
    run(&format!("kubectl {arguments}"))
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(Duration::from_millis(200));
    }
}

/// The spec in a file of `examples/`.
pub fn example(name: &str) -> Value {
    let text = std::fs::read_to_string(format!("examples/{name}.yaml")).unwrap();
    serde_saphyr::from_str::<Value>(&text).unwrap()["spec"].take()
}

/// The path of something that `tests/peers` has installed.
pub fn peer(name: &str) -> String {
    format!("${{STANDFAST_PEERS:-$HOME/.cache/standfast/peers}}/{name}")
}

/// A server on the control host, which runs until this is dropped or the test's patience is long over.
pub struct Background(String);

impl Background {
    pub fn start(line: &str) -> Self {
        Self(run(&format!("timeout 600 bash -c '{line}' </dev/null >/dev/null 2>&1 & echo $!")))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = try_run(&format!("kill {}", self.0));
    }
}
