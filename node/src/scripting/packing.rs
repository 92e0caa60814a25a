//! `struct`: numbers and strings to and from the bytes of a C structure.

use mlua::{Error, Lua, LuaString, MultiValue, Result, Table, Value};

use super::host::check_output;
use super::native::{Arguments, MAX_RESULTS, define, number_of};

const MAX_INTEGER_BYTES: usize = 32;
const MAX_ALIGNMENT: usize = 8;

pub fn library(lua: &Lua) -> Result<Table> {
    let library = lua.create_table()?;
    define(lua, &library, "pack", pack)?;
    define(lua, &library, "unpack", unpack)?;
    define(lua, &library, "size", size)?;
    Ok(library)
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Signed,
    Unsigned,
    Float,
    Padding,
    /// With the size 0: as many as are given, or as the number before says.
    Characters,
    ZeroTerminated,
}

struct Field {
    kind: Kind,
    size: usize,
    /// The bytes to skip before it.
    gap: usize,
    is_big_endian: bool,
}

impl Field {
    /// Turns little-endian bytes into the field's order, or back.
    fn order(&self, bytes: &mut [u8]) {
        if self.is_big_endian {
            bytes.reverse();
        }
    }

    fn encode(&self, number: f64) -> Vec<u8> {
        let mut bytes = match (self.kind, self.size) {
            (Kind::Float, 4) => (number as f32).to_le_bytes().to_vec(),
            (Kind::Float, _) => number.to_le_bytes().to_vec(),
            _ => (number as i128 as u64).to_le_bytes().to_vec(),
        };
        bytes.resize(self.size, 0);
        self.order(&mut bytes);
        bytes
    }

    fn decode(&self, bytes: &[u8]) -> f64 {
        let mut wide = [0; MAX_INTEGER_BYTES];
        wide[..self.size].copy_from_slice(bytes);
        self.order(&mut wide[..self.size]);
        let bits = wide[..8].iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let unused = 64 - 8 * self.size.clamp(1, 8);
        match (self.kind, self.size) {
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => ((bits << unused).cast_signed() >> unused) as f64,
            _ => bits as f64,
        }
    }
}

struct Format<'a> {
    arguments: &'a Arguments<'a>,
    rest: &'a [u8],
    is_big_endian: bool,
    alignment: usize,
}

impl<'a> Format<'a> {
    fn new(arguments: &'a Arguments<'a>, text: &'a [u8]) -> Self {
        Self { arguments, rest: text, is_big_endian: false, alignment: 1 }
    }

    fn number_or(&mut self, default: usize) -> Result<usize> {
        let digits;
        (digits, self.rest) =
            self.rest.split_at(self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        match String::from_utf8_lossy(digits).parse::<i32>() {
            _ if digits.is_empty() => Ok(default),
            Ok(number) => Ok(number as usize),
            Err(_) => Err(Error::runtime("integral size overflow")),
        }
    }

    /// The next field, which comes after `offset` bytes.
    fn next(&mut self, offset: usize) -> Result<Option<Field>> {
        while let Some(&letter) = self.rest.split_off_first() {
            let integer = if letter.is_ascii_lowercase() { Kind::Signed } else { Kind::Unsigned };
            let (kind, size) = match letter {
                b'b' | b'B' => (integer, 1),
                b'h' | b'H' => (integer, 2),
                b'l' | b'L' | b'T' => (integer, 8),
                b'i' | b'I' => match self.number_or(4)? {
                    size @ ..=MAX_INTEGER_BYTES => (integer, size),
                    size => {
                        let limit = MAX_INTEGER_BYTES;
                        return Err(Error::runtime(format!(
                            "integral size {size} is larger than limit of {limit}"
                        )));
                    }
                },
                b'f' => (Kind::Float, 4),
                b'd' => (Kind::Float, 8),
                b'x' => (Kind::Padding, 1),
                b'c' => (Kind::Characters, self.number_or(1)?),
                b's' => (Kind::ZeroTerminated, 0),
                _ => {
                    self.set_option(letter)?;
                    continue;
                }
            };
            let mask = if kind == Kind::Characters { 0 } else { size.clamp(1, self.alignment) - 1 };
            let gap = offset.wrapping_neg() & mask;
            return Ok(Some(Field { kind, size, gap, is_big_endian: self.is_big_endian }));
        }
        Ok(None)
    }

    fn set_option(&mut self, letter: u8) -> Result<()> {
        match letter {
            b' ' => {}
            b'<' | b'>' => self.is_big_endian = letter == b'>',
            b'!' => match self.number_or(MAX_ALIGNMENT)? {
                alignment if alignment.is_power_of_two() => self.alignment = alignment,
                other => return Err(Error::runtime(format!("alignment {other} is not a power of 2"))),
            },
            _ => {
                return Err(self
                    .arguments
                    .bad(0, format_args!("invalid format option '{}'", char::from(letter))));
            }
        }
        Ok(())
    }
}

fn pack(arguments: &Arguments<'_>) -> Result<LuaString> {
    let text = arguments.string(0)?.as_bytes();
    let (mut format, mut out, mut index) = (Format::new(arguments, &text), Vec::new(), 0);
    while let Some(field) = format.next(out.len())? {
        out.resize(out.len() + field.gap, 0);
        index += usize::from(field.kind != Kind::Padding);
        match field.kind {
            Kind::Padding => out.push(0),
            Kind::Characters | Kind::ZeroTerminated => {
                let string = arguments.string(index)?.as_bytes();
                let wanted = if field.size == 0 { Some(&*string) } else { string.get(..field.size) };
                out.extend(wanted.ok_or_else(|| arguments.bad(index + 1, "string too short"))?);
                out.extend((field.kind == Kind::ZeroTerminated).then_some(0));
            }
            _ => out.extend(field.encode(arguments.number(index)?)),
        }
        check_output(out.len())?;
    }
    arguments.lua.create_string(out)
}

/// The values, and then the position after them.
fn unpack(arguments: &Arguments<'_>) -> Result<MultiValue> {
    let (text, data) = (arguments.string(0)?.as_bytes(), arguments.string(1)?.as_bytes());
    let too_short = || arguments.bad(1, "data string too short");
    let mut offset = match arguments.integer_or(2, 1)? {
        0 => return Err(arguments.bad(2, "offset must be 1 or greater")),
        position => usize::try_from(position).map_err(|_| too_short())? - 1,
    };
    let (mut format, mut values) = (Format::new(arguments, &text), MultiValue::new());
    while let Some(field) = format.next(offset)? {
        let rest = data.get(offset + field.gap..).ok_or_else(too_short)?;
        let size = match field.kind {
            Kind::Characters if field.size == 0 => {
                let length = values.pop_back().as_ref().and_then(number_of);
                length.ok_or_else(|| Error::runtime("format 'c0' needs a previous size"))? as i64 as usize
            }
            Kind::ZeroTerminated => {
                1 + memchr::memchr(0, rest).ok_or_else(|| Error::runtime("unfinished string in data"))?
            }
            _ => field.size,
        };
        let bytes = rest.get(..size).ok_or_else(too_short)?;
        values.extend(match field.kind {
            Kind::Padding => None,
            Kind::Characters => Some(Value::String(arguments.lua.create_string(bytes)?)),
            Kind::ZeroTerminated => Some(Value::String(arguments.lua.create_string(&bytes[..size - 1])?)),
            _ => Some(Value::Number(field.decode(bytes))),
        });
        if values.len() > MAX_RESULTS {
            return Err(Error::runtime("stack overflow (too many results)"));
        }
        offset += field.gap + size;
    }
    values.push_back(Value::Number(offset as f64 + 1.0));
    Ok(values)
}

fn size(arguments: &Arguments<'_>) -> Result<usize> {
    let text = arguments.string(0)?.as_bytes();
    let (mut format, mut size) = (Format::new(arguments, &text), 0);
    while let Some(field) = format.next(size)? {
        size += match (field.kind, field.size) {
            (Kind::ZeroTerminated, _) => return Err(arguments.bad(0, "option 's' has no fixed size")),
            (Kind::Characters, 0) => return Err(arguments.bad(0, "option 'c0' has no fixed size")),
            _ => field.gap + field.size,
        };
    }
    Ok(size)
}
