//! Replies, as a client reads them.

use std::fmt;

const MAX_DEPTH: usize = 128;

#[derive(Clone, PartialEq, PartialOrd)]
pub enum Frame {
    Simple(String),
    Error(String),
    Integer(i64),
    Bulk(Vec<u8>),
    /// RESP3's one null, or RESP2's null string.
    Null,
    /// RESP2 only.
    NullArray,
    Array(Vec<Frame>),
    Set(Vec<Frame>),
    Push(Vec<Frame>),
    Map(Vec<(Frame, Frame)>),
    Boolean(bool),
    Double(f64),
    BigNumber(String),
    Verbatim {
        format: String,
        text: Vec<u8>,
    },
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the reply is not RESP")]
pub struct MalformedFrame;

enum Stop {
    Incomplete,
    Malformed,
}

impl Frame {
    /// The frame at the start of `input` and its length, or `None` while it is incomplete.
    pub fn parse(input: &[u8]) -> Result<Option<(Self, usize)>, MalformedFrame> {
        let mut rest = input;
        match read_frame(&mut rest, 0) {
            Ok(frame) => Ok(Some((frame, input.len() - rest.len()))),
            Err(Stop::Incomplete) => Ok(None),
            Err(Stop::Malformed) => Err(MalformedFrame),
        }
    }
}

fn read_frame(rest: &mut &[u8], depth: usize) -> Result<Frame, Stop> {
    let end = rest.windows(2).position(|pair| pair == b"\r\n").ok_or(Stop::Incomplete)?;
    let (&marker, line) = rest[..end].split_first().filter(|_| depth < MAX_DEPTH).ok_or(Stop::Malformed)?;
    let line = String::from_utf8_lossy(line);
    *rest = &rest[end + 2..];
    let count = || line.parse::<usize>().map_err(|_| Stop::Malformed);
    let mut child = || read_frame(rest, depth + 1);
    Ok(match marker {
        b'+' => Frame::Simple(line.into()),
        b'-' => Frame::Error(line.into()),
        b'(' => Frame::BigNumber(line.into()),
        b':' => Frame::Integer(line.parse().map_err(|_| Stop::Malformed)?),
        b',' => Frame::Double(line.parse().map_err(|_| Stop::Malformed)?),
        b'#' if line == "t" || line == "f" => Frame::Boolean(line == "t"),
        b'_' if line.is_empty() => Frame::Null,
        b'$' if line == "-1" => Frame::Null,
        b'*' if line == "-1" => Frame::NullArray,
        b'*' => Frame::Array((0..count()?).map(|_| child()).collect::<Result<_, _>>()?),
        b'~' => Frame::Set((0..count()?).map(|_| child()).collect::<Result<_, _>>()?),
        b'>' => Frame::Push((0..count()?).map(|_| child()).collect::<Result<_, _>>()?),
        b'%' => Frame::Map((0..count()?).map(|_| Ok((child()?, child()?))).collect::<Result<_, _>>()?),
        b'$' => Frame::Bulk(read_bytes(rest, count()?)?.to_vec()),
        b'=' => {
            let (prefix, text) = read_bytes(rest, count()?)?.split_at_checked(4).ok_or(Stop::Malformed)?;
            Frame::Verbatim { format: String::from_utf8_lossy(&prefix[..3]).into(), text: text.to_vec() }
        }
        _ => return Err(Stop::Malformed),
    })
}

fn read_bytes<'a>(rest: &mut &'a [u8], len: usize) -> Result<&'a [u8], Stop> {
    let (bytes, after) = rest.split_at_checked(len).ok_or(Stop::Incomplete)?;
    let (end, after) = after.split_first_chunk().ok_or(Stop::Incomplete)?;
    *rest = after;
    if end == b"\r\n" { Ok(bytes) } else { Err(Stop::Malformed) }
}

/// Short, with strings as text, so that a failed comparison can be read.
impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simple(text) => write!(f, "+{text}"),
            Self::Error(text) => write!(f, "-{text}"),
            Self::Integer(number) => write!(f, ":{number}"),
            Self::Bulk(bytes) => write!(f, "\"{}\"", bytes.escape_ascii()),
            Self::Null => f.write_str("null"),
            Self::NullArray => f.write_str("null array"),
            Self::Array(items) => write!(f, "{items:?}"),
            Self::Set(items) => write!(f, "set {items:?}"),
            Self::Push(items) => write!(f, "push {items:?}"),
            Self::Map(pairs) => write!(f, "map {pairs:?}"),
            Self::Boolean(value) => write!(f, "{value}"),
            Self::Double(number) => write!(f, ",{number}"),
            Self::BigNumber(digits) => write!(f, "({digits}"),
            Self::Verbatim { format, text } => write!(f, "{format}:\"{}\"", text.escape_ascii()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nested_reply_is_incomplete_until_its_last_byte() {
        let bytes = b"%1\r\n+a\r\n*3\r\n$2\r\n\r\n\r\n:-4\r\n_\r\n";
        for cut in 0..bytes.len() {
            assert_eq!(Frame::parse(&bytes[..cut]), Ok(None));
        }
        let items = vec![Frame::Bulk(b"\r\n".to_vec()), Frame::Integer(-4), Frame::Null];
        let map = Frame::Map(vec![(Frame::Simple("a".into()), Frame::Array(items))]);
        assert_eq!(Frame::parse(bytes), Ok(Some((map, bytes.len()))));
    }

    #[test]
    fn what_the_protocol_does_not_allow_is_refused() {
        for reply in ["$1\r\nabc", "#x\r\n", "_x\r\n", "=1\r\na\r\n", "*-2\r\n", "\r\n"] {
            assert_eq!(Frame::parse(reply.as_bytes()), Err(MalformedFrame), "{reply:?}");
        }
    }

    #[test]
    fn endless_nesting_is_refused() {
        assert_eq!(Frame::parse(&b"*1\r\n".repeat(10_000)), Err(MalformedFrame));
    }
}
