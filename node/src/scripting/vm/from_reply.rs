//! A command's reply as a Lua value.

use mlua::{IntoLua, Lua, LuaString, Result, Value};
use standfast_wire::resp::Frame;

/// A table with one field, which is how Lua holds the types that it lacks.
pub fn single(lua: &Lua, field: &str, value: impl IntoLua) -> Result<Value> {
    lua.create_table_from([(field, value)]).map(Value::Table)
}

pub struct FromReply {
    pub frame: Frame,
    pub resp3: bool,
}

impl IntoLua for FromReply {
    fn into_lua(self, lua: &Lua) -> Result<Value> {
        let inner = |frame| Self { frame, resp3: self.resp3 };
        match self.frame {
            Frame::Integer(number) => Ok(Value::Number(number as f64)),
            Frame::Bulk(bytes) => lua.create_string(bytes).map(Value::String),
            Frame::Null | Frame::NullArray => Ok(if self.resp3 { Value::Nil } else { Value::Boolean(false) }),
            Frame::Boolean(truth) => Ok(Value::Boolean(truth)),
            Frame::Array(items) | Frame::Push(items) => {
                lua.create_sequence_from(items.into_iter().map(inner)).map(Value::Table)
            }
            Frame::Simple(text) => single(lua, "ok", text),
            Frame::Error(text) => single(lua, "err", text),
            Frame::Double(number) => single(lua, "double", number),
            Frame::BigNumber(digits) => single(lua, "big_number", digits),
            Frame::Set(members) => single(
                lua,
                "set",
                lua.create_table_from(members.into_iter().map(|member| (inner(member), true)))?,
            ),
            Frame::Map(pairs) => {
                let pairs = pairs.into_iter().map(|(key, value)| (inner(key), inner(value)));
                single(lua, "map", lua.create_table_from(pairs)?)
            }
            Frame::Verbatim { format, text } => {
                let fields =
                    [("string", LuaString::wrap(text)), ("format", LuaString::wrap(format.into_bytes()))];
                single(lua, "verbatim_string", lua.create_table_from(fields)?)
            }
        }
    }
}
