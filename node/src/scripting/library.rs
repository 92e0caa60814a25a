//! One library of functions, from its source.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use mlua::RegistryKey;

use super::STACK_BYTES;
use super::host::{Host, Offer};
use super::script_flags::{ScriptFlags, Shebang};
use super::vm::Vm;
use crate::config::Config;
use crate::engine::{Error, Outcome, ScriptKind};

const BAD_NAME: Error = Error::fixed(
    "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long",
);

pub struct Library {
    pub name: String,
    pub source: Vec<u8>,
    /// By their names in lower case.
    pub functions: BTreeMap<String, Function>,
}

pub struct Function {
    pub name: String,
    pub description: Option<Vec<u8>>,
    pub flags: ScriptFlags,
    pub(super) code: RegistryKey,
}

#[derive(Clone, Copy)]
pub struct LoadLimits {
    time: Duration,
    memory: usize,
}

impl LoadLimits {
    /// For what a primary has accepted: refusing it would set this node apart.
    pub const NONE: Self = Self { time: Duration::MAX, memory: usize::MAX };

    pub fn for_clients(config: &Config) -> Self {
        Self { time: Duration::from_millis(500), memory: config.lua_memory_limit as usize }
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Library {
    /// The name that the first line gives, and the code after that line.
    pub(super) fn split_source(source: &[u8]) -> Result<(String, &[u8]), Error> {
        if !source.starts_with(b"#!") {
            return Err(Error::fixed("ERR Missing library metadata"));
        }
        let Shebang { engine, options, body } =
            Shebang::parse(source).ok_or(Error::fixed("ERR Invalid library metadata"))?;
        let mut name = None;
        for option in options {
            let Some((_, given)) = option.split_once('=').filter(|(key, _)| key.eq_ignore_ascii_case("name"))
            else {
                return Err(Error::new(format_args!("Invalid metadata value given: {option}")));
            };
            if name.replace(given.to_owned()).is_some() {
                return Err(Error::fixed(
                    "ERR Invalid metadata value, name argument was given multiple times",
                ));
            }
        }
        match name {
            None => Err(Error::fixed("ERR Library name was not given")),
            Some(name) if !is_name(&name) => Err(BAD_NAME),
            Some(_) if !engine.eq_ignore_ascii_case("lua") => {
                Err(Error::new(format_args!("Engine '{engine}' not found")))
            }
            Some(name) => Ok((name, body)),
        }
    }

    /// Any thread may load a library, so the code runs on one whose stack is known to be deep enough.
    pub(super) fn load(vm: &Vm, source: &[u8], limits: LoadLimits) -> Result<Self, Error> {
        thread::scope(|scope| {
            let loader = thread::Builder::new().name("lua-loader".into()).stack_size(STACK_BYTES);
            let loading =
                loader.spawn_scoped(scope, || Self::load_here(vm, source, limits)).map_err(Error::new)?;
            loading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn load_here(vm: &Vm, source: &[u8], limits: LoadLimits) -> Result<Self, Error> {
        let (name, body) = Self::split_source(source)?;
        let code = vm.compile(ScriptKind::Function, body, limits.memory);
        let code = code.map_err(|cause| Error::new(format_args!("Error compiling function: {cause}")))?;
        let mut loading = Loading { vm, limits, started: Instant::now(), functions: BTreeMap::new() };
        vm.run_library(&mut loading, &code)
            .map_err(|failure| Error::new(format_args!("Error registering functions: {}", failure.text)))?;
        if loading.functions.is_empty() {
            return Err(Error::fixed("ERR No functions registered"));
        }
        Ok(Self { name, source: source.into(), functions: loading.functions })
    }
}

struct Loading<'a> {
    vm: &'a Vm,
    limits: LoadLimits,
    started: Instant,
    functions: BTreeMap<String, Function>,
}

impl Host for Loading<'_> {
    fn checkpoint(&mut self) -> Outcome {
        if self.started.elapsed() > self.limits.time {
            Err(Error::fixed("ERR FUNCTION LOAD timeout"))
        } else {
            Ok(())
        }
    }

    fn memory_limit(&self) -> usize {
        self.limits.memory
    }

    fn register(&mut self, Offer { name, description, flags, callback }: Offer) -> Outcome {
        let key = name.to_ascii_lowercase();
        if !is_name(&name) {
            return Err(BAD_NAME);
        } else if self.functions.contains_key(&key) {
            return Err(Error::fixed("ERR Function already exists in the library"));
        }
        let code = self.vm.keep(callback).map_err(Error::new)?;
        self.functions.insert(key, Function { name, description, flags, code });
        Ok(())
    }
}
