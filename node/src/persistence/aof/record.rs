//! The format of a segment: a line with its version, and then records with checksums.
//!
//! A record is its kind (1 byte), its payload's length and CRC-32C, the CRC-32C of those nine bytes, and the
//! payload. Numbers are 4 bytes, little-endian. The head has a checksum of its own so that a damaged length
//! cannot pass for a torn end.

use std::io::{self, BufRead, Read};

use crc_fast::CrcAlgorithm;
use serde::{Deserialize, Serialize};
use standfast_wire::control::Epoch;

use crate::log::History;

pub const FIRST_LINE: &[u8] = b"standfast-log 1\n";
pub const MAX_PAYLOAD_BYTES: usize = 256 * 1024;
const HEAD_BYTES: usize = 13;
const BYTES: u8 = b'B';
const MARK: u8 = b'M';

#[derive(Clone, Debug, PartialEq)]
pub enum Record<'a> {
    /// The next bytes of the replication log. They may end inside a command.
    Bytes(&'a [u8]),
    /// The offset of the bytes that follow, and their history. Every segment and every run begins with one.
    Mark(u64, History),
}

#[derive(Serialize, Deserialize)]
struct Mark {
    offset: u64,
    id: String,
    previous: Option<(String, u64)>,
    epoch: Epoch,
}

fn crc(bytes: &[u8]) -> [u8; 4] {
    (crc_fast::checksum(CrcAlgorithm::Crc32Iscsi, bytes) as u32).to_le_bytes()
}

fn frame(out: &mut Vec<u8>, kind: u8, payload: &[u8]) {
    let start = out.len();
    out.push(kind);
    out.extend((payload.len() as u32).to_le_bytes());
    out.extend(crc(payload));
    out.extend(crc(&out[start..]));
    out.extend_from_slice(payload);
}

impl Record<'_> {
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Bytes(bytes) => frame(out, BYTES, bytes),
            Self::Mark(offset, History { id, previous, epoch }) => {
                let mark = serde_json::to_vec(&Mark { offset, id, previous, epoch });
                frame(out, MARK, &mark.expect("strings and numbers can be written as JSON"));
            }
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it does not begin with 'standfast-log 1', so it is damaged or from a newer version")]
    Version,
    #[error("it ends inside a record")]
    Torn,
    #[error("a record is damaged")]
    Damaged,
}

pub struct Reader<R> {
    source: R,
    buffer: Vec<u8>,
    whole_len: u64,
}

impl<R: BufRead> Reader<R> {
    pub fn new(source: R) -> Result<Self, Problem> {
        let mut reader = Self { source, buffer: Vec::new(), whole_len: FIRST_LINE.len() as u64 };
        reader.fill(FIRST_LINE.len())?;
        if reader.buffer == FIRST_LINE { Ok(reader) } else { Err(Problem::Version) }
    }

    /// Where in the file the last good record ends.
    pub fn whole_len(&self) -> u64 {
        self.whole_len
    }

    pub fn next_record(&mut self) -> Result<Option<Record<'_>>, Problem> {
        self.fill(HEAD_BYTES)?;
        if self.buffer.is_empty() {
            return Ok(None);
        }
        let head: [u8; HEAD_BYTES] = self.buffer[..].try_into().map_err(|_| Problem::Torn)?;
        let len = u32::from_le_bytes([head[1], head[2], head[3], head[4]]) as usize;
        if head[9..] != crc(&head[..9]) || len > MAX_PAYLOAD_BYTES {
            return Err(self.judge_mismatch()?);
        }
        if self.fill(len)? < len {
            return Err(Problem::Torn);
        }
        if head[5..9] != crc(&self.buffer) {
            return Err(self.judge_mismatch()?);
        }
        let record = match (head[0], &self.buffer) {
            (BYTES, bytes) => Record::Bytes(bytes),
            (MARK, json) => {
                let Mark { offset, id, previous, epoch } =
                    serde_json::from_slice(json).map_err(|_| Problem::Damaged)?;
                Record::Mark(offset, History { id, previous, epoch })
            }
            _ => return Err(Problem::Damaged),
        };
        self.whole_len += (HEAD_BYTES + len) as u64;
        Ok(Some(record))
    }

    fn fill(&mut self, len: usize) -> io::Result<usize> {
        self.buffer.clear();
        (&mut self.source).take(len as u64).read_to_end(&mut self.buffer)
    }

    /// After a power cut a file may have its new length but not its new content, which then reads as zeros.
    fn judge_mismatch(&mut self) -> io::Result<Problem> {
        let is_blank = self.buffer.last() == Some(&0)
            && (&mut self.source).bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?.is_none();
        Ok(if is_blank { Problem::Torn } else { Problem::Damaged })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records() -> [Record<'static>; 3] {
        let history = History { id: "new".into(), previous: Some(("old".into(), 5)), epoch: Epoch(3) };
        [Record::Mark(7, history), Record::Bytes(b"first"), Record::Bytes(b"second")]
    }

    /// A segment, and where its first line and each of its records end.
    fn segment() -> (Vec<u8>, Vec<usize>) {
        let (mut file, mut ends) = (FIRST_LINE.to_vec(), vec![FIRST_LINE.len()]);
        for record in records() {
            record.write(&mut file);
            ends.push(file.len());
        }
        (file, ends)
    }

    /// How much of `file` is whole, and what is wrong with the rest.
    fn read(file: &[u8]) -> (usize, Option<Problem>) {
        let (mut reader, mut expected) = (Reader::new(file).unwrap(), records().into_iter());
        let problem = loop {
            match reader.next_record() {
                Ok(Some(record)) => assert_eq!(Some(record), expected.next()),
                end => break end.err(),
            }
        };
        (reader.whole_len() as usize, problem)
    }

    #[test]
    fn a_segment_that_stops_or_turns_to_zeros_anywhere_is_torn_after_its_last_whole_record() {
        let (file, ends) = segment();
        for len in ends[0]..=file.len() {
            let whole = *ends.iter().rfind(|end| **end <= len).unwrap();
            match read(&file[..len]) {
                (read, None) => assert_eq!((read, len), (whole, whole)),
                (read, problem) => assert!(read == whole && matches!(problem, Some(Problem::Torn))),
            }
            let blank = read(&[&file[..len], &[0; 200]].concat());
            assert!(matches!(blank, (read, Some(Problem::Torn)) if read == whole), "{len}: {blank:?}");
        }
    }

    #[test]
    fn any_flipped_bit_is_damage() {
        let (file, ends) = segment();
        for bit in 0..file.len() * 8 {
            let mut file = file.clone();
            file[bit / 8] ^= 1 << (bit % 8);
            if bit / 8 < ends[0] {
                assert!(matches!(Reader::new(&file[..]), Err(Problem::Version)));
            } else {
                assert!(matches!(read(&file).1, Some(Problem::Damaged)), "bit {bit}");
            }
        }
    }
}
