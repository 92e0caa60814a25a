//! One sandboxed interpreter.

mod api;
mod register;
mod stack;
mod to_reply;

use mlua::chunk::ChunkMode;
use mlua::{Function, HookTriggers, Lua, LuaOptions, RegistryKey, StdLib, Table, Value, VmState};

use super::host::{self, ErrorReply, Host};
use super::native::calling_line;
use super::{bit, cjson, cmsgpack, packing};
use crate::engine::{Args, Error, ScriptKind};
use crate::reply::Reply;
use to_reply::Markers;

/// About a tenth of a millisecond.
const INSTRUCTIONS_PER_CHECKPOINT: u32 = 10_000;

pub struct Vm {
    lua: Lua,
    script_entry: Function,
    function_entry: Function,
    library_entry: Function,
    markers: Markers,
}

/// Why code did not run to its end.
pub struct Failure {
    /// It starts with its code.
    pub text: String,
    /// The chunk and the line.
    pub origin: Option<(String, usize)>,
}

impl Default for Vm {
    fn default() -> Self {
        Self::build().expect("the sandbox's own code is valid")
    }
}

impl Vm {
    fn build() -> mlua::Result<Self> {
        let lua = Lua::new_with(StdLib::TABLE | StdLib::STRING | StdLib::MATH, LuaOptions::new())?;
        let native = lua.create_table_from([
            ("checkpoint", lua.create_function(|_, ()| host::checkpoint())?),
            ("is_stopping", lua.create_function(|_, ()| Ok(host::checkpoint().is_err()))?),
            ("describe", lua.create_function(describe)?),
            ("calling_line", lua.create_function(|lua, ()| Ok(calling_line(lua).unzip()))?),
        ])?;
        let libraries = lua.create_table_from([
            ("redis", api::while_running(&lua)?),
            ("bit", bit::library(&lua)?),
            ("cjson", cjson::library(&lua)?),
            ("cmsgpack", cmsgpack::library(&lua)?),
            ("struct", packing::library(&lua)?),
        ])?;
        let sandbox = lua.load(include_str!("sandbox.lua")).set_name("=sandbox");
        let entries: Table = sandbox.call((native, libraries, api::while_loading(&lua)?))?;
        let triggers = HookTriggers::new().every_nth_instruction(INSTRUCTIONS_PER_CHECKPOINT);
        lua.set_global_hook(triggers, |_, _| host::checkpoint().map(|()| VmState::Continue))?;
        Ok(Self {
            script_entry: entries.raw_get("script")?,
            function_entry: entries.raw_get("call")?,
            library_entry: entries.raw_get("library")?,
            markers: Markers::new(&lua)?,
            lua,
        })
    }

    /// The error is Lua's message.
    pub fn compile(&self, kind: ScriptKind, code: &[u8], memory_limit: usize) -> Result<RegistryKey, String> {
        self.lua.expire_registry_values();
        let name = if kind == ScriptKind::Script { "@user_script" } else { "@user_function" };
        let compiled = self.lua.set_memory_limit(memory_limit).and_then(|_| {
            self.keep(self.lua.load(code).set_name(name).set_mode(ChunkMode::Text).into_function()?)
        });
        compiled.map_err(|error| message_of(&error))
    }

    /// Only a few thousand plain handles can be held at a time, but any number of these.
    pub fn keep(&self, function: Function) -> mlua::Result<RegistryKey> {
        self.lua.create_registry_value(function)
    }

    /// Runs a script or a function, and gives its result as a reply.
    pub fn run(
        &self,
        host: &mut dyn Host,
        (kind, code): (ScriptKind, &RegistryKey),
        (keys, arguments): (Args<'_>, Args<'_>),
        resp3: bool,
    ) -> Result<Result<Reply, Error>, Failure> {
        let entry = if kind == ScriptKind::Script { &self.script_entry } else { &self.function_entry };
        self.guarded(host, || {
            let result = result_of(stack::enter(&self.lua, (entry, code), [keys, arguments])?)?;
            Ok(self.markers.reply_of(&result, resp3)?)
        })
    }

    /// Runs the top level of a library, which registers its functions with `host`.
    pub fn run_library(&self, host: &mut dyn Host, code: &RegistryKey) -> Result<(), Failure> {
        self.guarded(host, || result_of(self.library_entry.call(code)?).map(drop))
    }

    fn guarded<T>(
        &self,
        host: &mut dyn Host,
        work: impl FnOnce() -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let limit = host.memory_limit();
        self.lua.set_memory_limit(limit)?;
        let outcome = host::lend(host, work);
        // Lua 5.1 does not collect when it runs out, so garbage would count against the next run.
        if self.lua.used_memory() > limit / 2 || outcome.as_ref().is_err_and(Failure::is_out_of_memory) {
            self.lua.set_memory_limit(0)?;
            self.lua.gc_collect()?;
        }
        outcome
    }

    pub fn used_memory(&self) -> usize {
        self.lua.used_memory()
    }
}

/// What one of the sandbox's ways in has returned.
fn result_of(returned: (bool, Value)) -> Result<Value, Failure> {
    match returned {
        (true, result) => Ok(result),
        (false, Value::Table(report)) => {
            let text = |index| {
                report.raw_get::<Option<mlua::LuaString>>(index).map(|text| Some(text?.to_string_lossy()))
            };
            Err(Failure { text: text(1)?.unwrap_or_default(), origin: text(2)?.zip(report.raw_get(3)?) })
        }
        // Lua calls no handler when memory runs out, and the handler can fail itself.
        (false, Value::Error(error)) => Err((*error).into()),
        (false, other) => Err(mlua::Error::runtime(other.to_string()?).into()),
    }
}

impl Failure {
    fn is_out_of_memory(&self) -> bool {
        self.text.contains("not enough memory")
    }
}

impl From<mlua::Error> for Failure {
    fn from(error: mlua::Error) -> Self {
        let text = reply_in(&error).map_or_else(|| format!("ERR {}", message_of(&error)), Error::to_string);
        Self { text, origin: None }
    }
}

fn reply_in(error: &mlua::Error) -> Option<&Error> {
    match error {
        mlua::Error::CallbackError { cause, .. } => reply_in(cause),
        _ => error.downcast_ref().map(|ErrorReply(error)| error),
    }
}

/// Without the headings and the traceback that mlua adds.
fn message_of(error: &mlua::Error) -> String {
    use mlua::Error::{CallbackError, MemoryError, RuntimeError, SyntaxError};
    match error {
        CallbackError { cause, .. } => message_of(cause),
        RuntimeError(text) | MemoryError(text) | SyntaxError { message: text, .. } => {
            text.split("\nstack traceback:").next().unwrap_or_default().into()
        }
        other => other.to_string(),
    }
}

/// An error from Rust as a script sees it: a table for an error reply, or else a message.
fn describe(lua: &Lua, problem: Value) -> mlua::Result<Value> {
    let Value::Error(error) = problem else { return Ok(problem) };
    match reply_in(&error) {
        Some(reply) => api::single(lua, "err", reply.as_str()),
        None => lua.create_string(message_of(&error)).map(Value::String),
    }
}
