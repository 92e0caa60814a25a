//! What a script returns, as a reply. Tables are read raw, so none of the script's code runs.

use mlua::{Lua, LuaString, Result, Table, Value};
use standfast_wire::resp::write_header;

use crate::engine::Error;
use crate::reply::Reply;
use crate::scripting::host::{self, check_output};
use crate::scripting::native::{MAX_DEPTH, number_of};

/// The fields by which a table stands for another type than an array. The first that fits decides.
const NAMES: [&str; 7] = ["err", "ok", "double", "big_number", "verbatim_string", "map", "set"];

/// [`NAMES`] as Lua strings, which are made once.
pub struct Markers(Vec<LuaString>);

impl Markers {
    pub fn new(lua: &Lua) -> Result<Self> {
        NAMES.iter().map(|name| lua.create_string(name)).collect::<Result<_>>().map(Self)
    }

    pub fn reply_of(&self, value: &Value, resp3: bool) -> Result<std::result::Result<Reply, Error>> {
        if let Value::Table(table) = value
            && let Value::String(text) = table.raw_get(&self.0[0])?
        {
            return Ok(Err(Error::coded(error_line(&text))));
        }
        let mut writer = Writer { markers: self, reply: Reply::new(resp3) };
        writer.value(value, 0)?;
        Ok(Ok(writer.reply))
    }
}

fn error_line(text: &LuaString) -> String {
    text.to_string_lossy().trim_end_matches(['\r', '\n']).into()
}

struct Writer<'a> {
    markers: &'a Markers,
    reply: Reply,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<()> {
        match *value {
            Value::String(ref string) => self.reply.bulk(string.as_bytes()),
            Value::Integer(number) => self.reply.integer(number),
            // What does not fit comes out as the least integer, as it does from C on x86.
            Value::Number(number) => self
                .reply
                .integer(i64::try_from(number as i128).ok().filter(|_| !number.is_nan()).unwrap_or(i64::MIN)),
            Value::Boolean(truth) => self.boolean(truth),
            Value::Table(_) if depth > MAX_DEPTH => self.reply.error("ERR reached lua stack limit"),
            Value::Table(ref table) => self.table(table, depth + 1)?,
            _ => self.reply.null(),
        }
        // A lone value is no larger than it was in Lua.
        if depth == 0 { Ok(()) } else { check_output(self.reply.bytes().len()) }
    }

    fn boolean(&mut self, truth: bool) {
        match (host::with(|host| host.is_resp3()), self.reply.is_resp3()) {
            (true, true) => self.reply.raw(if truth { b"#t\r\n" } else { b"#f\r\n" }),
            (false, _) if !truth => self.reply.null(),
            _ => self.reply.integer(truth.into()),
        }
    }

    fn table(&mut self, table: &Table, depth: usize) -> Result<()> {
        for (name, marker) in NAMES.into_iter().zip(&self.markers.0) {
            let field = table.raw_get(marker)?;
            if self.marked(name, &field, depth)? {
                return Ok(());
            }
        }
        let (start, mut len) = (self.reply.defer(), 0);
        for item in table.sequence_values() {
            self.value(&item?, depth)?;
            len += 1;
        }
        self.reply.finish_array(start, len);
        Ok(())
    }

    /// False if the field is not of the type that its name asks for.
    fn marked(&mut self, name: &str, field: &Value, depth: usize) -> Result<bool> {
        match (name, field, number_of(field)) {
            (_, Value::Nil, _) => return Ok(false),
            ("err", Value::String(text), _) => self.reply.error(&error_line(text)),
            ("ok", Value::String(text), _) => self.reply.simple(&text.to_string_lossy()),
            ("double", _, Some(number)) => self.reply.double(number),
            ("big_number", Value::String(digits), _) => {
                let digits = digits.to_string_lossy().replace(['\r', '\n'], " ");
                match self.reply.is_resp3() {
                    true => self.reply.raw(format!("({digits}\r\n").as_bytes()),
                    false => self.reply.bulk(digits),
                }
            }
            ("verbatim_string", Value::Table(parts), _) => {
                let (Value::String(format), Value::String(text)) =
                    (parts.raw_get("format")?, parts.raw_get("string")?)
                else {
                    return Ok(false);
                };
                self.verbatim(&format.as_bytes(), &text.as_bytes());
            }
            ("map" | "set", Value::Table(content), _) => {
                let len = content.pairs::<Value, Value>().map_while(Result::ok).count();
                if name == "map" {
                    self.reply.map(len)
                } else {
                    self.reply.set(len)
                }
                content.for_each(|key: Value, value: Value| {
                    self.value(&key, depth)?;
                    if name == "map" { self.value(&value, depth) } else { Ok(()) }
                })?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn verbatim(&mut self, format: &[u8], text: &[u8]) {
        if !self.reply.is_resp3() {
            return self.reply.bulk(text);
        }
        write_header(self.reply.bytes_mut(), b'=', text.len() as i64 + 4);
        self.reply
            .bytes_mut()
            .extend(format.iter().chain(b"   ").take(3).chain(b":").chain(text).chain(b"\r\n"));
    }
}
