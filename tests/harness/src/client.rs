//! A client that shows replies exactly as they came.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpStream};

use standfast_wire::resp::{Frame, write_command};
use standfast_wire::words::split_words;

use crate::PATIENCE;

pub struct Client {
    pub stream: TcpStream,
    unread: Vec<u8>,
}

impl Client {
    pub fn connect(port: u16) -> io::Result<Self> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Self { stream, unread: Vec::new() })
    }

    /// Runs a command written as in redis-cli, such as `SET key "two words"`.
    #[track_caller]
    pub fn run(&mut self, line: &str) -> Frame {
        self.try_run(line).unwrap()
    }

    pub fn try_run(&mut self, line: &str) -> io::Result<Frame> {
        self.try_call(&split_words(line.as_bytes()).unwrap())
    }

    /// Runs a command that must answer OK.
    #[track_caller]
    pub fn ok(&mut self, line: &str) {
        assert_eq!(self.run(line), ok(), "{line}");
    }

    #[track_caller]
    pub fn call<A: AsRef<[u8]>>(&mut self, args: &[A]) -> Frame {
        self.try_call(args).unwrap()
    }

    pub fn try_call<A: AsRef<[u8]>>(&mut self, args: &[A]) -> io::Result<Frame> {
        let mut bytes = Vec::new();
        write_command(&mut bytes, args);
        self.stream.write_all(&bytes)?;
        self.try_read()
    }

    /// Sends a command without waiting for its reply.
    #[track_caller]
    pub fn send(&mut self, line: &str) {
        let mut bytes = Vec::new();
        write_command(&mut bytes, &split_words(line.as_bytes()).unwrap());
        self.stream.write_all(&bytes).unwrap();
    }

    /// Sends all commands, and then reads all replies.
    #[track_caller]
    pub fn pipeline<A: AsRef<[u8]>, C: AsRef<[A]>>(
        &mut self,
        commands: impl IntoIterator<Item = C>,
    ) -> Vec<Frame> {
        let mut bytes = Vec::new();
        let count = commands.into_iter().map(|command| write_command(&mut bytes, command.as_ref())).count();
        self.stream.write_all(&bytes).unwrap();
        (0..count).map(|_| self.try_read().unwrap()).collect()
    }

    #[track_caller]
    pub fn read(&mut self) -> Frame {
        self.try_read().unwrap()
    }

    pub fn try_read(&mut self) -> io::Result<Frame> {
        loop {
            if let Some((frame, len)) = Frame::parse(&self.unread).map_err(io::Error::other)? {
                self.unread.drain(..len);
                return Ok(frame);
            }
            let mut chunk = vec![0; self.unread.len().max(4096)];
            match self.stream.read(&mut chunk)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                len => self.unread.extend(&chunk[..len]),
            }
        }
    }

    /// Whether the server closes the connection without another reply.
    pub fn is_closed(&mut self) -> bool {
        let is_timeout =
            |error: &io::Error| matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut);
        self.try_read().is_err_and(|error| !is_timeout(&error))
    }

    /// One field of INFO, or an empty string.
    #[track_caller]
    pub fn info(&mut self, field: &str) -> String {
        let info = self.run("INFO everything").text();
        info.lines()
            .find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))
            .unwrap_or_default()
            .to_owned()
    }

    #[track_caller]
    pub fn info_number(&mut self, field: &str) -> u64 {
        self.info(field).parse().unwrap_or_else(|_| panic!("INFO has no number {field}"))
    }
}

pub fn ok() -> Frame {
    Frame::Simple("OK".into())
}

pub fn bulk(bytes: impl AsRef<[u8]>) -> Frame {
    Frame::Bulk(bytes.as_ref().to_vec())
}

pub fn bulks<B: AsRef<[u8]>>(items: impl IntoIterator<Item = B>) -> Frame {
    Frame::Array(items.into_iter().map(bulk).collect())
}

/// Each panics on a reply of another type.
pub trait FrameExt {
    fn text(&self) -> String;
    fn integer(&self) -> i64;
    fn items(&self) -> &[Frame];
    fn error(&self) -> &str;
}

impl FrameExt for Frame {
    #[track_caller]
    fn text(&self) -> String {
        match self {
            Frame::Simple(text) => text.clone(),
            Frame::Bulk(text) | Frame::Verbatim { text, .. } => String::from_utf8_lossy(text).into(),
            other => panic!("expected text, got {other:?}"),
        }
    }

    #[track_caller]
    fn integer(&self) -> i64 {
        let Frame::Integer(number) = self else { panic!("expected an integer, got {self:?}") };
        *number
    }

    #[track_caller]
    fn items(&self) -> &[Frame] {
        let (Frame::Array(items) | Frame::Set(items) | Frame::Push(items)) = self else {
            panic!("expected an array, got {self:?}")
        };
        items
    }

    #[track_caller]
    fn error(&self) -> &str {
        let Frame::Error(text) = self else { panic!("expected an error, got {self:?}") };
        text
    }
}
