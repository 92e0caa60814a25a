//! `cmsgpack`: MessagePack, without its binary and extension types.

use mlua::{Error, Lua, LuaString, MultiValue, Result, Table, Value};

use super::host::check_output;
use super::native::{Arguments, MAX_DEPTH, MAX_RESULTS, array_extent, define};

/// A table deeper than this is packed as nil, which is what ends a cycle.
const MAX_PACKED_DEPTH: usize = 16;
const NIL: u8 = 0xc0;

pub fn library(lua: &Lua) -> Result<Table> {
    let library = lua.create_table()?;
    define(lua, &library, "pack", pack)?;
    define(lua, &library, "unpack", |arguments| unpack(arguments, 0, 0))?;
    define(lua, &library, "unpack_one", |arguments| unpack(arguments, 1, arguments.integer_or(1, 0)?))?;
    define(lua, &library, "unpack_limit", |arguments| {
        unpack(arguments, arguments.number(1)? as i64, arguments.integer_or(2, 0)?)
    })?;
    Ok(library)
}

fn pack(arguments: &Arguments<'_>) -> Result<LuaString> {
    if arguments.count() == 0 {
        return Err(Error::runtime("bad argument #0 to 'pack' (MessagePack pack needs input.)"));
    }
    let mut packer = Packer(Vec::new());
    arguments.values.iter().try_for_each(|value| packer.value(value, 0))?;
    arguments.lua.create_string(packer.0)
}

struct Packer(Vec<u8>);

impl Packer {
    /// A marker, and the low `bytes` of a number.
    fn put(&mut self, marker: u8, number: u64, bytes: usize) {
        self.0.push(marker);
        self.0.extend(&number.to_be_bytes()[8 - bytes..]);
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<()> {
        match *value {
            Value::Boolean(truth) => self.0.push(0xc2 + u8::from(truth)),
            Value::Integer(number) => self.integer(number),
            Value::Number(0.0) => self.integer(0),
            Value::Number(number) if f64::from(number as f32) == number => {
                self.put(0xca, (number as f32).to_bits().into(), 4);
            }
            Value::Number(number) => self.put(0xcb, number.to_bits(), 8),
            Value::String(ref string) => self.string(&string.as_bytes()),
            Value::Table(ref table) if depth < MAX_PACKED_DEPTH => self.table(table, depth + 1)?,
            _ => self.0.push(NIL),
        }
        check_output(self.0.len())
    }

    fn integer(&mut self, number: i64) {
        let (marker, bytes) = match number {
            -32..=0x7f => (number as u8, 0),
            0x80..=0xff => (0xcc, 1),
            0x100..=0xffff => (0xcd, 2),
            0x1_0000..=0xffff_ffff => (0xce, 4),
            0x1_0000_0000.. => (0xcf, 8),
            -0x80..-32 => (0xd0, 1),
            -0x8000..-0x80 => (0xd1, 2),
            -0x8000_0000..-0x8000 => (0xd2, 4),
            _ => (0xd3, 8),
        };
        self.put(marker, number.cast_unsigned(), bytes);
    }

    fn string(&mut self, string: &[u8]) {
        match string.len() as u64 {
            len @ ..32 => self.0.push(0xa0 | len as u8),
            len @ ..=0xff => self.put(0xd9, len, 1),
            len @ ..=0xffff => self.put(0xda, len, 2),
            len => self.put(0xdb, len, 4),
        }
        self.0.extend(string);
    }

    fn header(&mut self, short: u8, long: u8, len: usize) {
        match len as u64 {
            len @ ..16 => self.0.push(short | len as u8),
            len @ ..=0xffff => self.put(long, len, 2),
            len => self.put(long + 1, len, 4),
        }
    }

    fn table(&mut self, table: &Table, depth: usize) -> Result<()> {
        if let Some((len, _)) = array_extent(table)?.filter(|(highest, count)| highest == count) {
            self.header(0x90, 0xdc, len);
            return (1..=len).try_for_each(|index| self.value(&table.raw_get(index)?, depth));
        }
        self.header(0x80, 0xde, table.pairs::<Value, Value>().map_while(Result::ok).count());
        table.for_each(|key: Value, value: Value| {
            self.value(&key, depth).and_then(|()| self.value(&value, depth))
        })
    }
}

/// With a limit or an offset, the values follow the offset to go on from, which is -1 at the end.
fn unpack(arguments: &Arguments<'_>, limit: i64, offset: i64) -> Result<MultiValue> {
    let input = arguments.string(0)?.as_bytes();
    let len = input.len();
    if limit < 0 || offset < 0 {
        return Err(Error::runtime(format!(
            "Invalid request to unpack with offset of {offset} and limit of {len}."
        )));
    }
    let beyond = || Error::runtime(format!("Start offset {offset} greater than input length {len}."));
    let mut unpacker =
        Unpacker { lua: arguments.lua, rest: input.get(offset as usize..).ok_or_else(beyond)? };
    let (takes_all, mut values) = (limit == 0 && offset == 0, MultiValue::new());
    while !unpacker.rest.is_empty() && (takes_all || values.len() < limit as usize) {
        if values.len() == MAX_RESULTS {
            return Err(Error::runtime(
                "too many return values at once; use unpack_one or unpack_limit instead.",
            ));
        }
        values.push_back(unpacker.value(0)?);
    }
    if !takes_all {
        values.push_front(Value::Integer(if unpacker.rest.is_empty() {
            -1
        } else {
            (len - unpacker.rest.len()) as i64
        }));
    }
    Ok(values)
}

struct Unpacker<'a> {
    lua: &'a Lua,
    rest: &'a [u8],
}

impl<'a> Unpacker<'a> {
    fn take(&mut self, len: u64) -> Result<&'a [u8]> {
        self.rest.split_off(..len as usize).ok_or_else(|| Error::runtime("Missing bytes in input."))
    }

    fn unsigned(&mut self, bytes: u64) -> Result<u64> {
        Ok(self.take(bytes)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        if depth > MAX_DEPTH {
            return Err(Error::runtime("stack overflow (the input is nested too deeply)"));
        }
        let marker = self.unsigned(1)?;
        let number = match marker {
            0xc0 => return Ok(Value::Nil),
            0xc2 | 0xc3 => return Ok(Value::Boolean(marker == 0xc3)),
            0xa0..=0xbf => return self.string(marker & 0x1f),
            0xd9..=0xdb => return self.unsigned(1 << (marker - 0xd9)).and_then(|len| self.string(len)),
            0x90..=0x9f => return self.array(marker & 0xf, depth),
            0xdc | 0xdd => return self.unsigned(2 << (marker & 1)).and_then(|len| self.array(len, depth)),
            0x80..=0x8f => return self.map(marker & 0xf, depth),
            0xde | 0xdf => return self.unsigned(2 << (marker & 1)).and_then(|len| self.map(len, depth)),
            ..=0x7f | 0xe0.. => f64::from(marker as i8),
            0xca => f32::from_bits(self.unsigned(4)? as u32).into(),
            0xcb => f64::from_bits(self.unsigned(8)?),
            0xcc..=0xcf => self.unsigned(1 << (marker & 3))? as f64,
            0xd0..=0xd3 => {
                let bytes = 1 << (marker & 3);
                let unused = 64 - 8 * bytes;
                ((self.unsigned(bytes)? << unused).cast_signed() >> unused) as f64
            }
            _ => return Err(Error::runtime("Bad data format in input.")),
        };
        Ok(Value::Number(number))
    }

    fn string(&mut self, len: u64) -> Result<Value> {
        self.lua.create_string(self.take(len)?).map(Value::String)
    }

    fn array(&mut self, len: u64, depth: usize) -> Result<Value> {
        let table = self.lua.create_table()?;
        (1..=len).try_for_each(|index| table.raw_set(index, self.value(depth + 1)?))?;
        Ok(Value::Table(table))
    }

    fn map(&mut self, len: u64, depth: usize) -> Result<Value> {
        let table = self.lua.create_table()?;
        (0..len).try_for_each(|_| table.raw_set(self.value(depth + 1)?, self.value(depth + 1)?))?;
        Ok(Value::Table(table))
    }
}
