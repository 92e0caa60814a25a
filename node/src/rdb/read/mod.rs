//! Reads RDB data record by record, as it arrives.

mod input;
mod packed;
mod stream;
mod value;

use std::io::BufRead;

pub(super) use self::input::Input;
pub(super) use self::value::value;
use super::codes::{kind, opcode};
use super::{Error, Family, Format, Problem};
use crate::value::Value;

pub enum Item<'a> {
    /// A named fact about the file, such as `repl-id`.
    Aux { name: &'a [u8], value: &'a [u8] },
    /// The source code of a function library.
    Function(&'a [u8]),
    /// How many keys the file claims for a database. Nothing vouches for the number.
    Size { db: usize, keys: u64 },
    /// Deadlines, of the key and of hash fields, may lie in the past.
    Key { db: usize, key: &'a [u8], value: Loaded<'a>, deadline_ms: Option<u64> },
}

pub enum Loaded<'a> {
    String(&'a [u8]),
    Object(Value),
}

/// An item, without the strings that it borrows from the reader.
enum Record {
    Aux,
    Function,
    Size(u64),
    Key { object: Option<Value>, deadline_ms: Option<u64> },
    End,
}

/// Takes no byte from its source beyond the end of the RDB data.
pub struct Reader<R> {
    input: Input<R>,
    format: Format,
    db: usize,
    name: Vec<u8>,
    string: Vec<u8>,
    has_ended: bool,
}

impl<R: BufRead> Reader<R> {
    /// Reads the header.
    pub fn new(source: R) -> Result<Self, Error> {
        let mut input = Input::new(source);
        let format =
            input.array().and_then(Format::from_header).map_err(|problem| Error { offset: 0, problem })?;
        Ok(Self { input, format, db: 0, name: Vec::new(), string: Vec::new(), has_ended: false })
    }

    /// How many bytes were read.
    pub fn offset(&self) -> u64 {
        self.input.offset()
    }

    pub fn into_inner(self) -> R {
        self.input.into_inner()
    }

    /// The next item, or `None` once the data has ended and its checksum has proved right.
    pub fn next_item(&mut self) -> Result<Option<Item<'_>>, Error> {
        let record = self.next_record().map_err(|problem| Error { offset: self.offset(), problem })?;
        Ok(match record {
            Record::Aux => Some(Item::Aux { name: &self.name, value: &self.string }),
            Record::Function => Some(Item::Function(&self.string)),
            Record::Size(keys) => Some(Item::Size { db: self.db, keys }),
            Record::Key { object, deadline_ms } => {
                let value = object.map_or(Loaded::String(&self.string), Loaded::Object);
                Some(Item::Key { db: self.db, key: &self.name, value, deadline_ms })
            }
            Record::End => None,
        })
    }

    fn next_record(&mut self) -> Result<Record, Problem> {
        let mut deadline_ms = None;
        while !self.has_ended {
            let input = &mut self.input;
            match input.byte()? {
                kind::STRING => {
                    input.string(&mut self.name)?;
                    input.string(&mut self.string)?;
                    return Ok(Record::Key { object: None, deadline_ms });
                }
                kind @ ..=kind::REDIS_HASH_DEADLINES_LISTPACK => {
                    input.string(&mut self.name)?;
                    // Old servers could save empty collections, and every server skips them.
                    let (object, deadline_ms) = (value(input, self.format, kind)?, deadline_ms.take());
                    if object.is_some() {
                        return Ok(Record::Key { object, deadline_ms });
                    }
                }
                opcode::DEADLINE_MS => deadline_ms = Some(input.time()?.unwrap_or(0)),
                opcode::DEADLINE_SECONDS => {
                    deadline_ms = Some(u64::from(u32::from_le_bytes(input.array()?)) * 1000);
                }
                opcode::SELECT_DB => self.db = input.length()?.try_into().unwrap_or(usize::MAX),
                opcode::RESIZE_DB => {
                    let keys = input.length()?;
                    input.skip_lengths(1)?;
                    return Ok(Record::Size(keys));
                }
                opcode::AUX => {
                    input.string(&mut self.name)?;
                    input.string(&mut self.string)?;
                    return Ok(Record::Aux);
                }
                opcode::FUNCTION => {
                    input.string(&mut self.string)?;
                    return Ok(Record::Function);
                }
                opcode::MODULE_AUX => return Err(value::module(input.length()?)),
                opcode::END => self.end()?,
                other => self.skip_hint(other)?,
            }
        }
        Ok(Record::End)
    }

    /// Skips what serves only eviction or cluster mode.
    fn skip_hint(&mut self, opcode: u8) -> Result<(), Problem> {
        match opcode {
            opcode::IDLE_TIME => self.input.skip_lengths(1),
            opcode::FREQUENCY => self.input.byte().map(drop),
            opcode::SLOT_INFO => self.input.skip_lengths(3),
            opcode::VALKEY_SLOT_IMPORT if self.format.family() == Family::Valkey => {
                self.input.string(&mut self.string)?;
                let ranges = self.input.length()?;
                self.input.skip_lengths(ranges.saturating_mul(2))
            }
            other => Err(Problem::UnknownRecord(other)),
        }
    }

    fn end(&mut self) -> Result<(), Problem> {
        if self.format.has_checksum() {
            let computed = self.input.checksum()?;
            let stored = u64::from_le_bytes(self.input.array()?);
            // Zero is what a server writes when it is told not to compute one.
            if stored != 0 && stored != computed {
                return Err(Problem::Checksum { stored, computed });
            }
        }
        self.has_ended = true;
        self.input.settle()
    }
}
