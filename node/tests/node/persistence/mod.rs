//! The dump file, the append-only log, and stopping and starting again.

mod append_only;
mod crashes;
mod faults;
pub mod ledger;
mod saving;
mod shutdown;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use standfast_test_harness::{Client, Server, eventually};

const ALWAYS: &str = "--appendonly yes --appendfsync always";

/// A file of the append-only log, by the end of its name.
fn log_file(server: &Server, end: &str) -> PathBuf {
    server.dir().join(format!("appendonlydir/appendonly.aof.standfast.{end}"))
}

/// The files of the append-only log, by the ends of their names.
fn log_files(server: &Server) -> BTreeMap<String, Vec<u8>> {
    let read = |path: PathBuf| {
        let end = path.to_str()?.rsplit(".standfast.").next()?.to_owned();
        Some((end, fs::read(path).ok()?))
    };
    let folder = fs::read_dir(server.dir().join("appendonlydir")).unwrap();
    folder.filter_map(|entry| read(entry.unwrap().path())).collect()
}

/// Whoever opens it waits for someone to open the other end.
fn make_pipe(path: &Path) {
    mkfifoat(CWD, path, Mode::RWXU).unwrap();
}

/// Room enough for the node's own output.
pub const FILE_BYTES: usize = 64 * 1024;

/// While it is full, no file of the server grows beyond [`FILE_BYTES`].
pub fn set_disk_full(server: &Server, is_full: bool) {
    let maximum = getrlimit(Resource::Fsize).maximum;
    let limit = Rlimit { current: if is_full { Some(FILE_BYTES as u64) } else { maximum }, maximum };
    prlimit(Pid::from_raw(server.pid() as i32), Resource::Fsize, limit).unwrap();
}

/// Values that do not compress.
fn fill(client: &mut Client, keys: usize, value_bytes: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut value = || std::iter::repeat_with(|| random.alphanumeric()).take(value_bytes).collect();
    client.pipeline((0..keys).map(|key| ["SET".into(), format!("filler:{key}"), value()]));
}

fn wait_for(client: &mut Client, field: &str, value: &str) {
    eventually(&format!("{field} is {value}"), || client.info(field) == value);
}

fn wait_for_rewrite(client: &mut Client) {
    wait_for(client, "aof_rewrite_scheduled", "0");
    wait_for(client, "aof_rewrite_in_progress", "0");
}

fn restart_after_kill(server: &mut Server, flags: &str) -> Client {
    server.kill();
    server.start(flags);
    server.client()
}
