//! Past each limit of docs/limits.md the refusal is clear, and memory stays low.

mod ports;
mod requests;

use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use standfast_test_harness::Server;

const MIB: usize = 1 << 20;

/// Expects the most memory that the server has ever had to grow by less than `most_mib` during `work`.
#[track_caller]
fn within_memory(server: &Server, most_mib: usize, work: impl FnOnce()) {
    let before = server.peak_bytes();
    work();
    let grown_mib = server.peak_bytes().saturating_sub(before) / MIB;
    assert!(grown_mib < most_mib, "it grew by {grown_mib} MiB");
}

/// Sends `bytes` again and again and reads nothing, until the server takes no more or has had 64 MiB.
fn flood(mut socket: &TcpStream, bytes: &[u8]) {
    let bytes = bytes.repeat(MIB / bytes.len());
    socket.set_write_timeout(Some(Duration::from_millis(200))).unwrap();
    let _ = (0..64).try_for_each(|_| socket.write_all(&bytes));
}
