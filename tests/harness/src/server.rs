//! A server process with a folder and a port of its own, which ends with the test.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use standfast_wire::words::split_words;
use tempfile::TempDir;

use crate::{Client, Frame, Port, eventually};

/// The real servers, as `tests/peers` installs them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peer {
    Redis70,
    Redis82,
    Valkey91,
}

impl Peer {
    pub const ALL: [Self; 3] = [Self::Redis70, Self::Redis82, Self::Valkey91];

    pub fn folder() -> PathBuf {
        let default = || Path::new(&std::env::var_os("HOME").unwrap()).join(".cache/standfast/peers");
        std::env::var_os("STANDFAST_PEERS").map_or_else(default, PathBuf::from)
    }

    pub fn program(self) -> Program {
        let path = Self::folder().join(match self {
            Self::Redis70 => "redis-7.0",
            Self::Redis82 => "redis-8.2",
            Self::Valkey91 => "valkey-9.1",
        });
        assert!(path.exists(), "{} is missing: run tests/peers", path.display());
        Program { path }
    }

    #[track_caller]
    pub fn start(self, flags: &str) -> Server {
        self.program().start(flags)
    }
}

#[derive(Clone)]
pub struct Program {
    pub path: PathBuf,
}

impl Program {
    pub fn node(path: &str) -> Self {
        Self { path: path.into() }
    }

    /// Starts it with flags written as in a shell, and waits until it has loaded its data.
    #[track_caller]
    pub fn start(&self, flags: &str) -> Server {
        let mut server = self.prepare();
        server.start(flags);
        server
    }

    /// As [`Self::prepare`], with one file.
    pub fn with_file(&self, name: &str, content: impl AsRef<[u8]>) -> Server {
        let server = self.prepare();
        std::fs::write(server.dir().join(name), content).unwrap();
        server
    }

    /// A server that does not run yet, so that files can be put in its folder.
    pub fn prepare(&self) -> Server {
        Server { program: self.clone(), port: Port::reserve(), dir: TempDir::new().unwrap(), process: None }
    }
}

pub struct Server {
    program: Program,
    port: Port,
    process: Option<Child>,
    dir: TempDir,
}

impl Server {
    pub fn port(&self) -> u16 {
        self.port.number
    }

    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().expect("the server runs").id()
    }

    #[track_caller]
    pub fn client(&self) -> Client {
        Client::connect(self.port()).unwrap()
    }

    /// Waits until this replica has applied all that `upstream` has logged.
    #[track_caller]
    pub fn wait_until_level_with(&self, upstream: &Server) {
        let place = |client: &mut Client| (client.info("master_replid"), client.info("master_repl_offset"));
        let (mut upstream, mut replica) = (upstream.client(), self.client());
        eventually("the replica is level", || {
            replica.info("master_link_status") == "up" && place(&mut upstream) == place(&mut replica)
        });
    }

    /// The most memory that the process has had in RAM.
    pub fn peak_bytes(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kilobytes.unwrap().trim().parse::<usize>().unwrap() * 1024
    }

    /// All that it has printed, in all its runs.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.dir().join("output.log")).unwrap_or_default()).into()
    }

    /// Starts the process. A first word that is no flag is the config file. It listens on loopback, and
    /// has no save points unless `flags` or that file give some.
    pub fn spawn(&mut self, flags: &str) {
        assert!(self.process.is_none(), "the server runs already");
        let words = split_words(flags.as_bytes()).unwrap();
        let mut words: Vec<String> = words.into_iter().map(|word| String::from_utf8(word).unwrap()).collect();
        let has_file = words.first().is_some_and(|word| !word.starts_with("--"));
        let mut own = vec!["--port".into(), self.port().to_string(), "--bind".into(), "127.0.0.1".into()];
        if !has_file {
            own.extend(["--save".into(), String::new()]);
        }
        let at = usize::from(has_file);
        words.splice(at..at, own);
        let output = File::options().create(true).append(true).open(self.dir().join("output.log")).unwrap();
        let mut command = Command::new(&self.program.path);
        // Debian's one program acts by the name that it is called.
        std::os::unix::process::CommandExt::arg0(&mut command, "server");
        command.args(words).current_dir(self.dir()).stdin(Stdio::null());
        self.process = Some(command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap());
    }

    /// As [`Self::spawn`], and waits until it has loaded its data.
    #[track_caller]
    pub fn start(&mut self, flags: &str) {
        assert!(self.try_start(flags), "the server ended at its start");
    }

    /// False if it ends instead.
    #[track_caller]
    pub fn try_start(&mut self, flags: &str) -> bool {
        let readiness = |server: &Self| server.output().matches("Ready to accept connections").count();
        let earlier_runs = readiness(self);
        self.spawn(flags);
        eventually("the server answers", || {
            if self.exit_status().is_some() {
                return true;
            }
            let pong = Client::connect(self.port()).and_then(|mut client| client.try_run("PING"));
            pong.is_ok_and(|pong| match pong {
                // That refusal comes before any word of loading.
                Frame::Error(error) if error.starts_with("NOAUTH") => readiness(self) > earlier_runs,
                Frame::Error(error) => !error.starts_with("LOADING"),
                _ => true,
            })
        });
        self.exit_status().is_none()
    }

    /// Expects it to end with an error that holds `words`.
    #[track_caller]
    pub fn refuses_to_start(&mut self, flags: &str, words: &str) {
        let earlier = self.output().len();
        self.spawn(flags);
        assert_eq!(self.wait_for_exit().code(), Some(1));
        assert!(self.output()[earlier..].contains(words), "no word of '{words}'");
    }

    fn exit_status(&mut self) -> Option<ExitStatus> {
        self.process.as_mut().expect("the server runs").try_wait().unwrap()
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        eventually("the server ends", || self.exit_status().is_some());
        self.process.take().unwrap().wait().unwrap()
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_raw(self.pid() as i32).unwrap(), signal).unwrap();
    }

    /// Sends SIGTERM, and does not wait.
    pub fn ask_to_stop(&self) {
        self.signal(Signal::TERM);
    }

    /// Sends SIGTERM, and waits for a clean exit.
    #[track_caller]
    pub fn stop(&mut self) {
        self.ask_to_stop();
        assert!(self.wait_for_exit().success(), "the server did not end cleanly");
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    /// Stops the process where it is, and waits until all its threads have.
    pub fn freeze(&self) {
        self.signal(Signal::STOP);
        eventually("the server is frozen", || {
            let mut threads = std::fs::read_dir(format!("/proc/{}/task", self.pid())).unwrap().flatten();
            threads.all(|thread| {
                std::fs::read_to_string(thread.path().join("stat")).map_or(true, |stat| stat.contains(") T "))
            })
        });
    }

    pub fn thaw(&self) {
        self.signal(Signal::CONT);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let output = self.output();
            let tail: Vec<&str> = output.lines().rev().take(25).collect();
            eprintln!("--- {} on port {}", self.program.path.display(), self.port());
            tail.iter().rev().for_each(|line| eprintln!("{line}"));
        }
    }
}
