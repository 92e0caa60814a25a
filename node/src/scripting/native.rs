//! Functions written in Rust that take their arguments, and complain, as those of Lua's own libraries do.

use std::fmt::Display;

use mlua::{Error, IntoLuaMulti, Lua, LuaString, MultiValue, Result, Table, Value};

/// How deep tables may nest on their way into or out of Lua.
pub const MAX_DEPTH: usize = 1000;
/// Lua's stack takes no more values at once.
pub const MAX_RESULTS: usize = 8000;

pub struct Arguments<'a> {
    pub lua: &'a Lua,
    pub values: MultiValue,
    function: &'static str,
}

impl Arguments<'_> {
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// `index` counts from 0, here and below.
    pub fn given(&self, index: usize) -> Option<&Value> {
        self.values.get(index).filter(|value| !value.is_nil())
    }

    pub fn bad(&self, index: usize, cause: impl Display) -> Error {
        Error::runtime(format!("bad argument #{} to '{}' ({cause})", index + 1, self.function))
    }

    fn expected(&self, index: usize, wanted: &str) -> Error {
        self.bad(
            index,
            format_args!("{wanted} expected, got {}", self.values.get(index).map_or("no value", type_of)),
        )
    }

    pub fn number(&self, index: usize) -> Result<f64> {
        let value = self.values.get(index).cloned().unwrap_or_default();
        self.lua.coerce_number(value)?.ok_or_else(|| self.expected(index, "number"))
    }

    pub fn integer_or(&self, index: usize, default: i64) -> Result<i64> {
        self.given(index).map_or(Ok(default), |_| Ok(self.number(index)? as i64))
    }

    pub fn string(&self, index: usize) -> Result<LuaString> {
        let value = self.values.get(index).cloned().unwrap_or_default();
        self.lua.coerce_string(value)?.ok_or_else(|| self.expected(index, "string"))
    }
}

pub fn define<R: IntoLuaMulti>(
    lua: &Lua,
    library: &Table,
    name: &'static str,
    body: impl Fn(&Arguments<'_>) -> Result<R> + Send + 'static,
) -> Result<()> {
    let function = move |lua: &Lua, values| {
        body(&Arguments { lua, values, function: name }).map_err(|error| match (error, calling_line(lua)) {
            (Error::RuntimeError(text), Some((source, line))) => {
                Error::runtime(format!("{}:{line}: {text}", source.trim_start_matches('@')))
            }
            (error, _) => error,
        })
    };
    library.raw_set(name, lua.create_function(function)?)
}

/// The chunk and the line of the innermost call that the user's own code made.
pub fn calling_line(lua: &Lua) -> Option<(String, usize)> {
    /// The sandbox puts no more frames of its own on top of the user's.
    const LEVELS: usize = 8;
    (1..LEVELS).find_map(|level| {
        lua.inspect_stack(level, |frame| {
            let source = frame.source().source.filter(|source| !source.starts_with('='))?;
            Some((source.into_owned(), frame.current_line()?))
        })?
    })
}

/// As Lua's `type` gives it.
pub fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Integer(_) => "number",
        Value::LightUserData(_) => "userdata",
        other => other.type_name(),
    }
}

/// Lua 5.1 has only doubles. mlua shows the whole ones apart.
pub fn number_of(value: &Value) -> Option<f64> {
    value.as_integer().map(|integer| integer as f64).or(value.as_number())
}

/// The highest key and the number of keys, if all are positive integers.
pub fn array_extent(table: &Table) -> Result<Option<(usize, usize)>> {
    let (mut highest, mut count) = (0, 0);
    for pair in table.pairs::<Value, Value>() {
        let Value::Integer(key @ 1..) = pair?.0 else { return Ok(None) };
        (highest, count) = (highest.max(key as usize), count + 1);
    }
    Ok(Some((highest, count)))
}
