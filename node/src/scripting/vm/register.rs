//! The arguments of `redis.register_function`.

use mlua::{Result, Table, Value};

use crate::engine::Error;
use crate::scripting::host::{self, Offer};
use crate::scripting::native::Arguments;
use crate::scripting::script_flags::ScriptFlags;

fn refusal(message: impl std::fmt::Display) -> mlua::Error {
    Error::new(message).into()
}

pub fn register_function(arguments: &Arguments<'_>) -> Result<()> {
    let offer = match (arguments.count(), arguments.given(0), arguments.given(1)) {
        (1, Some(Value::Table(fields)), _) => by_name(fields)?,
        (1, ..) => {
            return Err(refusal(
                "calling redis.register_function with a single argument is only applicable to Lua table \
                 (representing named arguments).",
            ));
        }
        (2, _, callback) => {
            let name = arguments
                .string(0)
                .map_err(|_| refusal("first argument to redis.register_function must be a string"))?;
            let callback = callback.and_then(Value::as_function).cloned();
            let callback = callback
                .ok_or_else(|| refusal("second argument to redis.register_function must be a function"))?;
            Offer { name: name.to_string_lossy(), description: None, flags: ScriptFlags::empty(), callback }
        }
        _ => return Err(refusal("wrong number of arguments to redis.register_function")),
    };
    Ok(host::with(|host| host.register(offer))?)
}

fn by_name(fields: &Table) -> Result<Offer> {
    let (mut name, mut callback, mut description, mut flags) = (None, None, None, ScriptFlags::empty());
    fields.for_each(|key: Value, value: Value| {
        let Value::String(key) = key else {
            return Err(refusal("named argument key given to redis.register_function is not a string"));
        };
        let key = key.to_string_lossy().to_ascii_lowercase();
        let must_be =
            |kind| refusal(format_args!("{key} argument given to redis.register_function must be a {kind}"));
        match (key.as_str(), value) {
            ("function_name", Value::String(text)) => name = Some(text.to_string_lossy()),
            ("description", Value::String(text)) => description = Some(text.as_bytes().to_vec()),
            ("function_name" | "description", _) => return Err(must_be("string")),
            ("callback", Value::Function(function)) => callback = Some(function),
            ("callback", _) => return Err(must_be("function")),
            ("flags", Value::Table(names)) => flags = flags_of(&names)?,
            ("flags", _) => {
                return Err(refusal(
                    "flags argument to redis.register_function must be a table representing function flags",
                ));
            }
            _ => return Err(refusal("unknown argument given to redis.register_function")),
        }
        Ok(())
    })?;
    let missing = |what| refusal(format_args!("redis.register_function must get a {what} argument"));
    let name = name.ok_or_else(|| missing("function name"))?;
    Ok(Offer { name, description, flags, callback: callback.ok_or_else(|| missing("callback"))? })
}

fn flags_of(names: &Table) -> Result<ScriptFlags> {
    let flag = |name: Value| ScriptFlags::named(&name.as_string()?.as_bytes().to_ascii_lowercase());
    names.sequence_values().map(|name| flag(name?).ok_or_else(|| refusal("unknown flag given"))).collect()
}
