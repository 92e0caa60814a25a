//! The scripts that EVAL and SCRIPT LOAD have compiled. They are neither replicated nor saved.

use std::collections::VecDeque;

use foldhash::HashMap;
use mlua::RegistryKey;

use super::Invocation;
use super::run::Program;
use super::script_flags::{ScriptFlags, Shebang};
use super::vm::Vm;
use crate::engine::{Context, Error, Outcome, Part, ScriptKind};

/// An application that writes its values into its scripts would otherwise fill the interpreter.
const MAX_EVICTABLE: usize = 10_000;

/// In lower-case hexadecimal.
type Sha = [u8; 40];

struct Script {
    code: RegistryKey,
    flags: Option<ScriptFlags>,
    /// By SCRIPT LOAD, which promises that it stays.
    is_pinned: bool,
    /// Run since eviction last passed it over.
    is_in_use: bool,
}

#[derive(Default)]
pub struct Scripts {
    vm: Vm,
    by_sha: HashMap<Sha, Script>,
    /// Those that came by EVAL, the oldest first.
    evictable: VecDeque<Sha>,
}

fn parse_sha(text: &[u8]) -> Option<Sha> {
    Some(Sha::try_from(text).ok()?.map(|digit| digit.to_ascii_lowercase()))
}

/// Held through each run, so take it only with the keyspace to yourself.
pub type ScriptCache = parking_lot::Mutex<Scripts>;

impl Part for ScriptCache {}

impl Scripts {
    /// Compiles a script for good, and gives its digest.
    pub fn load(&mut self, source: &[u8], memory_limit: usize) -> Result<Sha, Error> {
        self.add(source, memory_limit, true)
    }

    fn add(&mut self, source: &[u8], memory_limit: usize, is_pinned: bool) -> Result<Sha, Error> {
        let digest = sha1_smol::Sha1::from(source).digest().to_string();
        let sha = parse_sha(digest.as_bytes()).expect("SHA-1 has forty digits");
        if let Some(known) = self.by_sha.get_mut(&sha) {
            known.is_pinned |= is_pinned;
            return Ok(sha);
        }
        let (flags, body) = split_shebang(source)?;
        let refused = |cause| Error::new(format_args!("Error compiling script (new function): {cause}"));
        let code = self.vm.compile(ScriptKind::Script, body, memory_limit).map_err(refused)?;
        if !is_pinned {
            self.make_room();
            self.evictable.push_back(sha);
        }
        self.by_sha.insert(sha, Script { code, flags, is_pinned, is_in_use: false });
        Ok(sha)
    }

    fn make_room(&mut self) {
        while self.evictable.len() >= MAX_EVICTABLE
            && let Some(oldest) = self.evictable.pop_front()
        {
            let Some(script) = self.by_sha.get_mut(&oldest).filter(|script| !script.is_pinned) else {
                continue;
            };
            match std::mem::take(&mut script.is_in_use) {
                true => self.evictable.push_back(oldest),
                false => _ = self.by_sha.remove(&oldest),
            }
        }
    }

    pub fn has(&self, sha: &[u8]) -> bool {
        parse_sha(sha).is_some_and(|sha| self.by_sha.contains_key(&sha))
    }

    pub fn count(&self) -> usize {
        self.by_sha.len()
    }

    pub fn used_memory(&self) -> usize {
        self.vm.used_memory()
    }

    pub fn run_source(&mut self, cx: &mut Context<'_>, source: &[u8], invocation: Invocation<'_>) -> Outcome {
        let sha = self.add(source, cx.config.lua_memory_limit as usize, false)?;
        self.run(cx, &sha, invocation)
    }

    pub fn run(&mut self, cx: &mut Context<'_>, sha: &[u8], invocation: Invocation<'_>) -> Outcome {
        let found = parse_sha(sha).and_then(|sha| Some((sha, self.by_sha.get_mut(&sha)?)));
        let (sha, script) = found.ok_or(Self::UNKNOWN)?;
        script.is_in_use = true;
        let name = str::from_utf8(&sha).unwrap_or_default();
        Program { kind: ScriptKind::Script, name, code: &script.code, flags: script.flags }
            .run(cx, &self.vm, invocation)
    }

    pub const UNKNOWN: Error = Error::fixed("NOSCRIPT No matching script. Please use EVAL.");
}

/// The flags, if the script has a shebang, and its code.
fn split_shebang(source: &[u8]) -> Result<(Option<ScriptFlags>, &[u8]), Error> {
    if !source.starts_with(b"#!") {
        return Ok((None, source));
    }
    let Shebang { engine, options, body } =
        Shebang::parse(source).ok_or(Error::fixed("ERR Invalid script shebang"))?;
    if engine != "lua" {
        return Err(Error::new(format_args!("Unexpected engine in script shebang: #!{engine}")));
    }
    let mut flags = ScriptFlags::empty();
    for option in options {
        let unknown = || Error::new(format_args!("Unknown lua shebang option: {option}"));
        let names = option.strip_prefix("flags=").ok_or_else(unknown)?;
        for name in names.split(',').filter(|_| !names.is_empty()) {
            let unexpected = || Error::new(format_args!("Unexpected flag in script shebang: {name}"));
            flags |= ScriptFlags::named(name.as_bytes()).ok_or_else(unexpected)?;
        }
    }
    Ok((Some(flags), body))
}
