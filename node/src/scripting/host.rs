//! The way from Lua's callbacks, which live as long as the interpreter, to the command that is running.

use mlua::Function;
use scoped_tls_hkt::scoped_thread_local;

use super::script_flags::ScriptFlags;
use crate::engine::{Args, Error};

/// A function that a library offers.
pub struct Offer {
    pub name: String,
    pub description: Option<Vec<u8>>,
    pub flags: ScriptFlags,
    pub callback: Function,
}

pub trait Host {
    /// Asked often while code runs. Once it fails it always does.
    fn checkpoint(&mut self) -> Result<(), Error>;

    /// The bytes that the interpreter may hold, and the longest text that may be built for it outside.
    fn memory_limit(&self) -> usize;

    /// Runs the request, or refuses what was none. The reply is RESP.
    fn call(&mut self, _: Result<Args<'_>, Error>) -> &[u8] {
        b"-ERR commands can only be called inside a script invocation\r\n"
    }

    fn may_call(&self, _: Args<'_>) -> Result<bool, Error> {
        Err(Error::fixed("ERR commands can only be called inside a script invocation"))
    }

    /// Whether calls are answered in RESP3.
    fn is_resp3(&self) -> bool {
        false
    }

    fn set_resp3(&mut self, _: bool) {}

    fn register(&mut self, _: Offer) -> Result<(), Error> {
        Err(Error::fixed("ERR redis.register_function can only be called on FUNCTION LOAD command"))
    }
}

scoped_thread_local!(static mut HOST: for<'a> &'a mut (dyn Host + 'a));

/// Makes `host` the one that Lua code reaches during `work`.
pub fn lend<T>(host: &mut dyn Host, work: impl FnOnce() -> T) -> T {
    HOST.set(host, work)
}

/// Lua code only ever runs under [`lend`], and `work` runs none.
pub fn with<T>(work: impl FnOnce(&mut dyn Host) -> T) -> T {
    HOST.with(|host| work(host))
}

pub fn checkpoint() -> mlua::Result<()> {
    Ok(with(|host| host.checkpoint())?)
}

/// A checkpoint for code that turns Lua values into bytes. Tables can be shared, so a few may stand for any
/// number of bytes.
pub fn check_output(bytes: usize) -> mlua::Result<()> {
    match with(|host| host.checkpoint().map(|()| host.memory_limit()))? {
        limit if bytes > limit => Err(mlua::Error::MemoryError("not enough memory".into())),
        _ => Ok(()),
    }
}

/// An error reply on its way through Lua, which sees it as a table with the field `err`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ErrorReply(pub Error);

impl From<Error> for mlua::Error {
    fn from(error: Error) -> Self {
        Self::external(ErrorReply(error))
    }
}
