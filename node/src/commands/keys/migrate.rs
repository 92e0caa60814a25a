//! MIGRATE. As in Redis, it waits for the other server while it holds the keys, so no client sees them in both.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use standfast_wire::resp::write_command;

use super::remove;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::rdb;

const KEY_AT: usize = 3;
const OPTIONS_AT: usize = 6;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_REPLY_BYTES: u64 = 4096;

struct Options<'a> {
    keeps_keys: bool,
    may_replace: bool,
    credentials: Args<'a>,
    keys_at: std::ops::Range<usize>,
}

impl<'a> Options<'a> {
    fn parse(args: Args<'a>) -> Result<Self, Error> {
        let mut options =
            Self { keeps_keys: false, may_replace: false, credentials: &[], keys_at: KEY_AT..KEY_AT + 1 };
        let mut words = &args[OPTIONS_AT..];
        while let Some(word) = words.split_off_first() {
            match args::keyword(word).as_str() {
                "copy" => options.keeps_keys = true,
                "replace" => options.may_replace = true,
                "auth" => options.credentials = words.split_off(..1).ok_or(Error::SYNTAX)?,
                "auth2" => options.credentials = words.split_off(..2).ok_or(Error::SYNTAX)?,
                "keys" if args[KEY_AT].is_empty() => {
                    options.keys_at = args.len() - words.len()..args.len();
                    break;
                }
                "keys" => {
                    return Err(Error::fixed(
                        "ERR When using MIGRATE KEYS option, the key argument must be set to the empty string",
                    ));
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        Ok(options)
    }
}

pub fn keys(args: Args<'_>) -> Vec<usize> {
    Options::parse(args).map(|options| options.keys_at.collect()).unwrap_or_default()
}

/// The other server.
struct Target(BufReader<TcpStream>);

impl Target {
    fn connect(host: &[u8], port: &[u8], timeout: Duration) -> Option<Self> {
        let (host, port) = (str::from_utf8(host).ok()?, str::from_utf8(port).ok()?.parse().ok()?);
        let mut addresses = (host, port).to_socket_addrs().ok()?;
        let stream = addresses.find_map(|address| TcpStream::connect_timeout(&address, timeout).ok())?;
        stream.set_read_timeout(Some(timeout)).and_then(|()| stream.set_write_timeout(Some(timeout))).ok()?;
        Some(Self(BufReader::new(stream)))
    }

    fn send(&mut self, command: &[&[u8]]) -> Outcome {
        let mut bytes = Vec::new();
        write_command(&mut bytes, command);
        self.0
            .get_mut()
            .write_all(&bytes)
            .map_err(|_| Error::fixed("IOERR error or timeout writing to target instance"))
    }

    /// The outer error is the connection's, the inner one the command's.
    fn read_status(&mut self) -> Result<Outcome, Error> {
        let mut line = Vec::new();
        let read: io::Result<_> = self.0.by_ref().take(MAX_REPLY_BYTES).read_until(b'\n', &mut line);
        match read.ok().and_then(|_| line.strip_suffix(b"\r\n")) {
            Some([b'+', ..]) => Ok(Ok(())),
            Some([b'-', text @ ..]) => Ok(Err(Error::new(format_args!(
                "Target instance replied with error: {}",
                String::from_utf8_lossy(text)
            )))),
            _ => Err(Error::fixed("IOERR error or timeout reading to target instance")),
        }
    }

    fn call(&mut self, command: &[&[u8]]) -> Outcome {
        self.send(command)?;
        self.read_status()?
    }
}

pub fn migrate(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let options = Options::parse(args)?;
    let timeout = u64::try_from(args::integer(args[5])?).ok().filter(|ms| *ms > 0);
    args::integer(args[4])?;
    let keys: Vec<_> =
        args[options.keys_at.clone()].iter().copied().filter(|key| cx.keys.read(key).is_some()).collect();
    if keys.is_empty() {
        cx.reply.simple("NOKEY");
        return Ok(());
    }

    let target = Target::connect(args[1], args[2], timeout.map_or(DEFAULT_TIMEOUT, Duration::from_millis));
    let mut target = target.ok_or(Error::fixed("IOERR error or timeout connecting to the client"))?;
    // These two are answered before any key is sent, so that none can land in the wrong database.
    if !options.credentials.is_empty() {
        target.call(&[&[&b"AUTH"[..]], options.credentials].concat())?;
    }
    target.call(&[b"SELECT", args[4]])?;
    for key in &keys {
        send_key(cx, &mut target, key, options.may_replace)?;
    }

    let mut outcome = Ok(());
    for key in keys {
        let status = target.read_status()?;
        if status.is_ok() && !options.keeps_keys && remove(cx, key) {
            cx.replicate(&[b"DEL", key]);
        }
        outcome = outcome.and(status);
    }
    outcome.map(|()| cx.reply.ok())
}

fn send_key(cx: &mut Context<'_>, target: &mut Target, key: &[u8], may_replace: bool) -> Outcome {
    let now_ms = cx.keys.now_ms();
    let entry = cx.keys.peek(key).ok_or(Error::NO_SUCH_KEY)?;
    // The time that is left, since the two clocks may differ. Zero would mean for ever.
    let left_ms = entry.deadline().map_or(0, |deadline| deadline.saturating_sub(now_ms).max(1)).to_string();
    let payload = rdb::dump(entry.value(), cx.config.rdbcompression);
    let command: [&[u8]; _] = [b"RESTORE", key, left_ms.as_bytes(), &payload, b"REPLACE"];
    target.send(&command[..command.len() - usize::from(!may_replace)])
}
