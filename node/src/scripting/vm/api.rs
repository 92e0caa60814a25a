//! The `redis` table.

use mlua::{IntoLua, Lua, Result, Table, Value};

use super::register;
use super::stack::call_function;
use crate::engine::Error;
use crate::scripting::host;
use crate::scripting::native::{Arguments, define};
use crate::version::REDIS_VERSION;

pub const NOT_A_WORD: Error = Error::fixed("ERR Lua redis lib command arguments must be strings or integers");
pub const NO_WORDS: Error = Error::fixed("ERR Please specify at least one argument for this redis lib call");

fn refusal<T>(line: &'static str) -> Result<T> {
    Err(Error::fixed(line).into())
}

/// What both running code and a loading library have.
fn common(lua: &Lua) -> Result<Table> {
    let levels = ["LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"];
    let redis = lua.create_table_from(levels.into_iter().zip(0..))?;
    let version = REDIS_VERSION.split('.').fold(0, |number, part| number << 8 | part.parse().unwrap_or(0));
    redis.raw_set("REDIS_VERSION", REDIS_VERSION)?;
    redis.raw_set("REDIS_VERSION_NUM", version)?;
    define(lua, &redis, "log", log)?;
    Ok(redis)
}

pub fn while_loading(lua: &Lua) -> Result<Table> {
    let redis = common(lua)?;
    define(lua, &redis, "register_function", register::register_function)?;
    Ok(redis)
}

pub fn while_running(lua: &Lua) -> Result<Table> {
    let redis = common(lua)?;
    for (name, targets) in
        [("REPL_NONE", 0), ("REPL_AOF", 1), ("REPL_SLAVE", 2), ("REPL_REPLICA", 2), ("REPL_ALL", 3)]
    {
        redis.raw_set(name, targets)?;
    }
    redis.raw_set("call", call_function::<true>(lua)?)?;
    redis.raw_set("pcall", call_function::<false>(lua)?)?;
    define(lua, &redis, "acl_check_cmd", may_call)?;
    define(lua, &redis, "status_reply", |arguments| make_reply(arguments, "ok", |text| text))?;
    define(lua, &redis, "error_reply", |arguments| make_reply(arguments, "err", with_code))?;
    define(lua, &redis, "sha1hex", sha1_hex)?;
    define(lua, &redis, "setresp", set_resp)?;
    define(lua, &redis, "set_repl", set_repl)?;
    define(lua, &redis, "replicate_commands", |_| Ok(true))?;
    // These two only act under a debugger.
    define(lua, &redis, "breakpoint", |_| Ok(false))?;
    define(lua, &redis, "debug", |_| Ok(()))?;
    Ok(redis)
}

/// A table with one field, which is how Lua holds the types that it lacks.
pub fn single(lua: &Lua, field: &str, value: impl IntoLua) -> Result<Value> {
    lua.create_table_from([(field, value)]).map(Value::Table)
}

fn may_call(arguments: &Arguments<'_>) -> Result<bool> {
    let word = |index| arguments.string(index).map(|word| word.as_bytes()).map_err(|_| NOT_A_WORD);
    let words = (0..arguments.count()).map(word).collect::<std::result::Result<Vec<_>, _>>()?;
    if words.is_empty() {
        return Err(NO_WORDS.into());
    }
    Ok(host::with(|host| host.may_call(&words.iter().map(|word| &**word).collect::<Vec<_>>()))?)
}

fn make_reply(arguments: &Arguments<'_>, field: &str, shape: fn(String) -> String) -> Result<Value> {
    match (arguments.given(0), arguments.count()) {
        (Some(Value::String(text)), 1) => single(arguments.lua, field, shape(text.to_string_lossy())),
        _ => single(arguments.lua, "err", "ERR wrong number or type of arguments"),
    }
}

/// The first word is the code, unless it is the only one.
fn with_code(text: String) -> String {
    let text = text.strip_prefix('-').unwrap_or(&text);
    let (code, message) = text.split_once(' ').unwrap_or(("ERR", text));
    format!("{code} {}", message.trim_matches(['\r', '\n']))
}

fn sha1_hex(arguments: &Arguments<'_>) -> Result<String> {
    if arguments.count() != 1 {
        return refusal("ERR wrong number of arguments");
    }
    let text = arguments.string(0).ok().map(|text| text.as_bytes());
    Ok(sha1_smol::Sha1::from(text.as_deref().unwrap_or_default()).digest().to_string())
}

fn set_resp(arguments: &Arguments<'_>) -> Result<()> {
    match (arguments.count(), arguments.integer_or(0, 0)) {
        (1, Ok(version @ (2 | 3))) => host::with(|host| host.set_resp3(version == 3)),
        (1, _) => return refusal("ERR RESP version must be 2 or 3."),
        _ => return refusal("ERR redis.setresp() requires one argument."),
    }
    Ok(())
}

/// Only checks its argument. A write that was kept out of the log would not survive a failover.
fn set_repl(arguments: &Arguments<'_>) -> Result<()> {
    match (arguments.count(), arguments.integer_or(0, 0).unwrap_or(0)) {
        (1, 0..=3) => Ok(()),
        (1, _) => {
            refusal("ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
        }
        _ => refusal("ERR redis.set_repl() requires one argument."),
    }
}

fn log(arguments: &Arguments<'_>) -> Result<()> {
    const MAX_WORD_BYTES: usize = 1024;
    if arguments.count() < 2 {
        return refusal("ERR redis.log() requires two arguments or more.");
    }
    let Ok(level) = arguments.number(0) else {
        return refusal("ERR First argument must be a number (log level).");
    };
    let words = (1..arguments.count()).filter_map(|index| arguments.string(index).ok());
    let start =
        |bytes: &[u8]| String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_WORD_BYTES)]).into_owned();
    // One line, so that a script cannot pass for the node.
    let text =
        words.map(|word| start(&word.as_bytes())).collect::<Vec<_>>().join(" ").replace(['\r', '\n'], " ");
    match level as i64 {
        0 => tracing::trace!("{text}"),
        1 => tracing::debug!("{text}"),
        2 => tracing::info!("{text}"),
        3 => tracing::warn!("{text}"),
        _ => return refusal("ERR Invalid log level."),
    }
    Ok(())
}
