//! `cjson`: JSON, with the settings and the error messages of Lua CJSON 2.1.

mod decode;
mod encode;

use std::ops::RangeInclusive;
use std::sync::Arc;

use mlua::{Lua, Result, Table, Value};
use parking_lot::Mutex;

use super::native::{Arguments, MAX_DEPTH, define};

#[derive(Clone, Copy)]
struct Settings {
    /// An array is too sparse if its highest index is above `sparse_safe`, and above `sparse_ratio` times its
    /// number of items. It then becomes an object, or an error.
    converts_sparse: Switch,
    sparse_ratio: usize,
    sparse_safe: usize,
    encode_depth: usize,
    decode_depth: usize,
    precision: usize,
    /// Has no effect here.
    keeps_buffer: Switch,
    encodes_invalid_numbers: Switch,
    decodes_invalid_numbers: Switch,
}

#[derive(Clone, Copy, PartialEq)]
enum Switch {
    Off,
    On,
    /// Infinity and NaN become `null`.
    Null,
}

const DEFAULTS: Settings = Settings {
    converts_sparse: Switch::Off,
    sparse_ratio: 2,
    sparse_safe: 10,
    encode_depth: MAX_DEPTH,
    decode_depth: MAX_DEPTH,
    precision: 14,
    keeps_buffer: Switch::On,
    encodes_invalid_numbers: Switch::Off,
    decodes_invalid_numbers: Switch::On,
};

const LARGEST: usize = i32::MAX as usize;

/// Each has settings of its own.
pub fn library(lua: &Lua) -> Result<Table> {
    let (library, settings) = (lua.create_table()?, Arc::new(Mutex::new(DEFAULTS)));
    let add = |name, most: usize, body: fn(&Arguments<'_>, &mut Settings) -> Result<Vec<Value>>| {
        let settings = settings.clone();
        define(lua, &library, name, move |arguments| match arguments.count() > most {
            true => Err(arguments.bad(most, "found too many arguments")),
            false => body(arguments, &mut settings.lock()).map(mlua::MultiValue::from_vec),
        })
    };
    add("encode", usize::MAX, |arguments, settings| {
        let text = encode::encode(only(arguments)?, settings)?;
        Ok(vec![Value::String(arguments.lua.create_string(text)?)])
    })?;
    add("decode", usize::MAX, |arguments, settings| {
        only(arguments)?;
        Ok(vec![decode::decode(arguments.lua, &arguments.string(0)?.as_bytes(), settings)?])
    })?;
    add("encode_sparse_array", 3, |arguments, settings| {
        Ok(vec![
            switch(arguments, &mut settings.converts_sparse, false)?,
            count(arguments, 1, &mut settings.sparse_ratio, 0..=LARGEST)?,
            count(arguments, 2, &mut settings.sparse_safe, 0..=LARGEST)?,
        ])
    })?;
    add("encode_max_depth", 1, |given, own| Ok(vec![count(given, 0, &mut own.encode_depth, 1..=LARGEST)?]))?;
    add("decode_max_depth", 1, |given, own| Ok(vec![count(given, 0, &mut own.decode_depth, 1..=LARGEST)?]))?;
    add("encode_number_precision", 1, |given, own| Ok(vec![count(given, 0, &mut own.precision, 1..=14)?]))?;
    add("encode_keep_buffer", 1, |given, own| Ok(vec![switch(given, &mut own.keeps_buffer, false)?]))?;
    add("encode_invalid_numbers", 1, |given, own| {
        Ok(vec![switch(given, &mut own.encodes_invalid_numbers, true)?])
    })?;
    add("decode_invalid_numbers", 1, |given, own| {
        Ok(vec![switch(given, &mut own.decodes_invalid_numbers, false)?])
    })?;
    define(lua, &library, "new", |arguments| self::library(arguments.lua))?;
    library.raw_set("null", Value::NULL)?;
    library.raw_set("_NAME", "cjson")?;
    library.raw_set("_VERSION", "2.1.0")?;
    Ok(library)
}

fn only<'a>(arguments: &'a Arguments<'_>) -> Result<&'a Value> {
    let first = arguments.values.front().filter(|_| arguments.count() == 1);
    first.ok_or_else(|| arguments.bad(0, "expected 1 argument"))
}

/// Changes a setting if its argument is given, and returns it.
fn count(
    arguments: &Arguments<'_>,
    index: usize,
    setting: &mut usize,
    range: RangeInclusive<usize>,
) -> Result<Value> {
    let wanted = usize::try_from(arguments.integer_or(index, *setting as i64)?).ok();
    let outside =
        || arguments.bad(0, format_args!("expected integer between {} and {}", range.start(), range.end()));
    *setting = wanted.filter(|wanted| range.contains(wanted)).ok_or_else(outside)?;
    Ok(Value::Integer(*setting as i64))
}

/// As [`count`], from the first argument.
fn switch(arguments: &Arguments<'_>, setting: &mut Switch, allows_null: bool) -> Result<Value> {
    *setting = match arguments.given(0) {
        None => *setting,
        Some(Value::Boolean(true)) => Switch::On,
        Some(Value::Boolean(false)) => Switch::Off,
        Some(_) => match arguments.string(0)?.to_string_lossy().as_str() {
            "on" => Switch::On,
            "off" => Switch::Off,
            "null" if allows_null => Switch::Null,
            other => return Err(arguments.bad(0, format_args!("invalid option '{other}'"))),
        },
    };
    match *setting {
        Switch::Null => arguments.lua.create_string("null").map(Value::String),
        other => Ok(Value::Boolean(other == Switch::On)),
    }
}
