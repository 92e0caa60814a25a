//! Loopback ports that no other test, in this process or another, will take.

use std::fs::File;
use std::net::{Ipv4Addr, TcpStream};
use std::sync::atomic::{AtomicU32, Ordering};

/// Below the range from which the kernel picks for outgoing connections.
const FIRST: u32 = 20_000;
const COUNT: u32 = 10_000;

/// Reserved until it is dropped, so a server can stop and start again on it.
pub struct Port {
    pub number: u16,
    _lock: File,
}

impl Port {
    pub fn reserve() -> Self {
        static TAKEN: AtomicU32 = AtomicU32::new(0);
        let folder = std::env::temp_dir().join("standfast-test-ports");
        std::fs::create_dir_all(&folder).unwrap();
        let try_next = |_| {
            let number = (FIRST
                + (std::process::id() % COUNT * 97 + TAKEN.fetch_add(1, Ordering::Relaxed)) % COUNT)
                as u16;
            let lock = File::create(folder.join(number.to_string())).unwrap();
            lock.try_lock().ok()?;
            // A connection, not a trial bind: a child that another thread is forking would keep that bound.
            TcpStream::connect((Ipv4Addr::LOCALHOST, number)).is_err().then_some(Self { number, _lock: lock })
        };
        (0..COUNT).find_map(try_next).expect("a free port")
    }
}
