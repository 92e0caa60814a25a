//! A load that costs far less than redis-benchmark's, and can follow its writes with WAIT.

use std::io::{Read, Write};
use std::net::TcpStream;

use standfast_test_harness::PATIENCE;

use crate::contender::{CLIENTS, numbered};

/// What each client sends before it reads.
pub struct Batch<'a> {
    /// With redis-benchmark's mark for a number.
    pub command: &'a str,
    pub reply: &'a str,
    pub pipeline: usize,
    /// The batch ends with `WAIT 1 0`.
    pub waits: bool,
}

pub fn encode(line: &str, out: &mut Vec<u8>) {
    write!(out, "*{}\r\n", line.split(' ').count()).unwrap();
    line.split(' ').for_each(|word| write!(out, "${}\r\n{word}\r\n", word.len()).unwrap());
}

pub fn connect(port: u16) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.set_nodelay(true).and(socket.set_read_timeout(Some(PATIENCE))).unwrap();
    socket
}

pub struct Generator {
    batches: Vec<Vec<u8>>,
    replies: Vec<u8>,
    waits: bool,
}

impl Generator {
    /// Prepares `requests` requests, with numbers drawn from below `keys`.
    pub fn new(batch: &Batch<'_>, keys: usize, requests: usize) -> Self {
        let one = |_| {
            let mut bytes = Vec::new();
            (0..batch.pipeline)
                .for_each(|_| encode(&numbered(batch.command, fastrand::usize(..keys)), &mut bytes));
            batch.waits.then(|| encode("WAIT 1 0", &mut bytes));
            bytes
        };
        let replies = batch.reply.repeat(batch.pipeline).into_bytes();
        Self { batches: (0..requests / batch.pipeline).map(one).collect(), replies, waits: batch.waits }
    }

    /// One thread serves the clients in turn, each of which always has a batch under way.
    pub fn run(&self, port: u16) {
        let mut sockets: Vec<_> = (0..CLIENTS).map(|_| connect(port)).collect();
        let mut answer = vec![0; self.replies.len() + if self.waits { ":1\r\n".len() } else { 0 }];
        for turn in 0..self.batches.len() + CLIENTS {
            let socket = &mut sockets[turn % CLIENTS];
            if turn >= CLIENTS {
                socket.read_exact(&mut answer).unwrap();
                assert!(answer.starts_with(&self.replies), "the server answers {}", answer.escape_ascii());
            }
            self.batches.get(turn).inspect(|batch| socket.write_all(batch).unwrap());
        }
    }
}
