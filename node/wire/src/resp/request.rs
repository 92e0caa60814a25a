//! Reads requests out of a buffer without copying them.

use crate::words::split_words;

/// The longest inline command, and the longest wait for the end of a length.
const MAX_LINE_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub args: usize,
    pub bulk_bytes: usize,
}

impl Limits {
    /// Enough for AUTH and HELLO, so that a stranger costs little.
    pub const UNAUTHENTICATED: Self = Self { args: 10, bulk_bytes: 16 * 1024 };
    pub const NONE: Self = Self::with_bulk_bytes(usize::MAX / 4);

    pub const fn with_bulk_bytes(bulk_bytes: usize) -> Self {
        Self { args: i32::MAX as usize, bulk_bytes }
    }

    /// A client that forgot to log in is told so, since its request may be sound otherwise.
    #[cold]
    fn passed(self, error: ProtocolError) -> ProtocolError {
        match error {
            ProtocolError::ArgCount if self == Self::UNAUTHENTICATED => ProtocolError::ArgCountBeforeLogin,
            ProtocolError::BulkLength if self == Self::UNAUTHENTICATED => {
                ProtocolError::BulkLengthBeforeLogin
            }
            error => error,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProtocolError {
    #[error("Protocol error: invalid multibulk length")]
    ArgCount,
    #[error("Protocol error: invalid bulk length")]
    BulkLength,
    #[error("Protocol error: unauthenticated multibulk length")]
    ArgCountBeforeLogin,
    #[error("Protocol error: unauthenticated bulk length")]
    BulkLengthBeforeLogin,
    #[error("Protocol error: expected '$', got '{}'", .0.escape_ascii())]
    NotBulk(u8),
    #[error("Protocol error: invalid CRLF in request")]
    BulkEnd,
    #[error("Protocol error: too big inline request")]
    InlineTooLong,
    #[error("Protocol error: unbalanced quotes in request")]
    UnbalancedQuotes,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Parsed {
    /// The first `len` bytes are a request. Its arguments, which may be none, were appended.
    Request {
        len: usize,
    },
    /// The first `len` bytes are a line of words, as typed into telnet.
    Inline {
        words: Vec<Vec<u8>>,
        len: usize,
    },
    Incomplete,
}

#[derive(Clone, Copy)]
struct Progress {
    at: usize,
    args_left: usize,
}

/// Remembers how far an incomplete request was checked, so a large one costs two passes, not one a read.
#[derive(Default)]
pub struct RequestParser {
    progress: Option<Progress>,
}

impl RequestParser {
    /// Parses the request at the start of `input`. After `Incomplete`, the next input must start with the
    /// same bytes.
    #[inline]
    pub fn parse<'a>(
        &mut self,
        input: &'a [u8],
        limits: Limits,
        args: &mut Vec<&'a [u8]>,
    ) -> Result<Parsed, ProtocolError> {
        match input.first() {
            None => return Ok(Parsed::Incomplete),
            Some(b'*') => {}
            Some(_) => return parse_inline(input),
        }
        if let Some(progress) = self.progress.take() {
            let progress = read_bulks(input, progress, limits, |_| {})?;
            if progress.args_left > 0 {
                self.progress = Some(progress);
                return Ok(Parsed::Incomplete);
            }
        }
        let Some((count, at)) = read_length(input, 1).map_err(|()| ProtocolError::ArgCount)? else {
            return Ok(Parsed::Incomplete);
        };
        let args_left = usize::try_from(count).unwrap_or(0);
        if args_left > limits.args {
            let is_possible = args_left <= Limits::NONE.args;
            return Err(if is_possible {
                limits.passed(ProtocolError::ArgCount)
            } else {
                ProtocolError::ArgCount
            });
        }
        let before = args.len();
        match read_bulks(input, Progress { at, args_left }, limits, |arg| args.push(arg)) {
            Ok(Progress { at, args_left: 0 }) => Ok(Parsed::Request { len: at }),
            unfinished => {
                args.truncate(before);
                self.progress = Some(unfinished?);
                Ok(Parsed::Incomplete)
            }
        }
    }
}

#[inline]
fn read_bulks<'a>(
    input: &'a [u8],
    mut progress: Progress,
    limits: Limits,
    mut found: impl FnMut(&'a [u8]),
) -> Result<Progress, ProtocolError> {
    while progress.args_left > 0 {
        match input.get(progress.at) {
            None => break,
            Some(b'$') => {}
            Some(&other) => return Err(ProtocolError::NotBulk(other)),
        }
        let Some((len, start)) =
            read_length(input, progress.at + 1).map_err(|()| ProtocolError::BulkLength)?
        else {
            break;
        };
        let len = usize::try_from(len).map_err(|_| ProtocolError::BulkLength)?;
        if len > limits.bulk_bytes {
            return Err(limits.passed(ProtocolError::BulkLength));
        }
        let end = start + len;
        match input.get(end..end + 2) {
            None => break,
            Some(b"\r\n") => found(&input[start..end]),
            Some(_) => return Err(ProtocolError::BulkEnd),
        }
        progress = Progress { at: end + 2, args_left: progress.args_left - 1 };
    }
    Ok(progress)
}

/// The number on the line from `start`, and where the next line begins. Only the canonical spelling passes,
/// because the bytes go on to replicas as they are and Redis takes no other.
#[inline]
fn read_length(input: &[u8], start: usize) -> Result<Option<(i64, usize)>, ()> {
    let digit = |byte: u8| i64::from(byte - b'0');
    match input[start..] {
        [a @ b'0'..=b'9', b'\r', b'\n', ..] => return Ok(Some((digit(a), start + 3))),
        [a @ b'1'..=b'9', b @ b'0'..=b'9', b'\r', b'\n', ..] => {
            return Ok(Some((digit(a) * 10 + digit(b), start + 4)));
        }
        _ => {}
    }
    let negative = input.get(start) == Some(&b'-');
    let first = start + usize::from(negative);
    let digits = input[first..].iter().take(19).take_while(|byte| byte.is_ascii_digit()).count();
    match input[first + digits..] {
        _ if digits > 18 || (digits + usize::from(negative) > 1 && input[first] == b'0') => Err(()),
        [] | [b'\r'] => Ok(None),
        [b'\r', b'\n', ..] if digits > 0 => {
            let number = input[first..first + digits].iter().fold(0, |sum, &byte| sum * 10 + digit(byte));
            Ok(Some((if negative { -number } else { number }, first + digits + 2)))
        }
        _ => Err(()),
    }
}

#[cold]
fn parse_inline(input: &[u8]) -> Result<Parsed, ProtocolError> {
    match input.iter().take(MAX_LINE_BYTES).position(|&byte| byte == b'\n') {
        None if input.len() >= MAX_LINE_BYTES => Err(ProtocolError::InlineTooLong),
        None => Ok(Parsed::Incomplete),
        Some(end) => {
            let line = input[..end].strip_suffix(b"\r").unwrap_or(&input[..end]);
            let words = split_words(line).map_err(|_| ProtocolError::UnbalancedQuotes)?;
            Ok(Parsed::Inline { words, len: end + 1 })
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::resp::write_command;

    fn parse(input: &[u8]) -> Result<Parsed, ProtocolError> {
        RequestParser::default().parse(input, Limits::UNAUTHENTICATED, &mut Vec::new())
    }

    #[test]
    fn malformed_requests_name_their_fault() {
        assert_eq!(parse(b"*x\r\n"), Err(ProtocolError::ArgCount));
        assert_eq!(parse(b"*11\r\n"), Err(ProtocolError::ArgCountBeforeLogin));
        assert_eq!(parse(b"*1\r\n:1\r\n"), Err(ProtocolError::NotBulk(b':')));
        assert_eq!(parse(b"*1\r\n$-1\r\n"), Err(ProtocolError::BulkLength));
        assert_eq!(parse(b"*1\r\n$01\r\na\r\n"), Err(ProtocolError::BulkLength));
        assert_eq!(parse(b"*1\r\n$99999\r\n"), Err(ProtocolError::BulkLengthBeforeLogin));
        assert_eq!(parse(b"*1\r\n$-0\r\n\r\n"), Err(ProtocolError::BulkLength));
        assert_eq!(parse(b"*1\r\n$1\r\nabc"), Err(ProtocolError::BulkEnd));
        assert_eq!(parse(b"get \"a\r\n"), Err(ProtocolError::UnbalancedQuotes));
        assert_eq!(parse(&[b'a'; MAX_LINE_BYTES]), Err(ProtocolError::InlineTooLong));
    }

    #[test]
    fn an_empty_array_is_a_request_without_arguments() {
        assert_eq!(parse(b"*0\r\n"), Ok(Parsed::Request { len: 4 }));
        assert_eq!(parse(b"*-1\r\n"), Ok(Parsed::Request { len: 5 }));
    }

    proptest! {
        #[test]
        fn a_request_parses_however_it_is_cut(
            command in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..150), 1..14),
            step in 1..40usize,
        ) {
            let mut bytes = Vec::new();
            write_command(&mut bytes, &command);
            let (mut parser, mut args) = (RequestParser::default(), Vec::new());
            for cut in (0..bytes.len()).step_by(step) {
                prop_assert_eq!(parser.parse(&bytes[..cut], Limits::NONE, &mut args), Ok(Parsed::Incomplete));
            }
            prop_assert_eq!(parser.parse(&bytes, Limits::NONE, &mut args), Ok(Parsed::Request { len: bytes.len() }));
            prop_assert_eq!(args, command);
        }

        #[test]
        fn noise_is_never_read_past_its_end(noise in "\\*([-*$0-9a]|\r\n){0,30}") {
            if let Ok(Parsed::Request { len }) = parse(noise.as_bytes()) {
                prop_assert!(len <= noise.len());
            }
        }
    }
}
