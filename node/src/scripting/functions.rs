//! The node's libraries of functions, which are part of its data.

use std::collections::BTreeMap;
use std::sync::Arc;

use arc_swap::ArcSwap;
use foldhash::HashMap;

use super::run::Program;
use super::vm::Vm;
use super::{Invocation, Library, LoadLimits};
use crate::engine::{Context, Error, Outcome, Part, ScriptKind};

/// Whoever changes them has the keyspace to itself.
#[derive(Default)]
pub struct Functions(ArcSwap<Libraries>);

impl Part for Functions {}

impl Functions {
    pub fn get(&self) -> Arc<Libraries> {
        self.0.load_full()
    }

    pub fn set(&self, libraries: Libraries) {
        self.0.store(Arc::new(libraries));
    }

    pub fn sources(&self) -> Vec<Vec<u8>> {
        self.get().all().map(|library| library.source.clone()).collect()
    }
}

/// A change is made to a copy, so that one which fails half way leaves no trace.
#[derive(Clone, Default)]
pub struct Libraries {
    vm: Arc<Vm>,
    by_name: BTreeMap<String, Arc<Library>>,
    /// By the names of their functions, in lower case.
    by_function: HashMap<String, Arc<Library>>,
}

/// What becomes of a library when another of its name is added.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnClash {
    Refuse,
    Replace,
}

impl Libraries {
    /// Those of a snapshot.
    pub fn of(sources: &[Vec<u8>]) -> Result<Self, Error> {
        Self::default().with(sources, OnClash::Refuse, LoadLimits::NONE)
    }

    pub fn name_in(source: &[u8]) -> Result<String, Error> {
        Library::split_source(source).map(|(name, _)| name)
    }

    pub fn with(
        mut self,
        sources: &[impl AsRef<[u8]>],
        on_clash: OnClash,
        limits: LoadLimits,
    ) -> Result<Self, Error> {
        // All that are replaced go first, since a function may move from one to another.
        for source in sources.iter().filter(|_| on_clash == OnClash::Replace) {
            self.remove(&Self::name_in(source.as_ref())?);
        }
        for source in sources {
            let name = Self::name_in(source.as_ref())?;
            if self.by_name.contains_key(&name) {
                return Err(Error::new(format_args!("Library '{name}' already exists")));
            }
            let library = Arc::new(Library::load(&self.vm, source.as_ref(), limits)?);
            for (key, function) in &library.functions {
                if self.by_function.insert(key.clone(), library.clone()).is_some() {
                    return Err(Error::new(format_args!("Function {} already exists", function.name)));
                }
            }
            self.by_name.insert(name, library);
        }
        Ok(self)
    }

    /// False if there is no such library.
    pub fn remove(&mut self, name: &str) -> bool {
        self.by_function.retain(|_, library| library.name != name);
        self.by_name.remove(name).is_some()
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &Library> {
        self.by_name.values().map(Arc::as_ref)
    }

    pub fn function_count(&self) -> usize {
        self.by_function.len()
    }

    /// The caller has the keyspace to itself.
    pub fn used_memory(&self) -> usize {
        self.vm.used_memory()
    }

    /// As in Redis, a missing function is reported before a bad `invocation`.
    pub fn call(
        &self,
        cx: &mut Context<'_>,
        name: &[u8],
        invocation: Result<Invocation<'_>, Error>,
    ) -> Outcome {
        let key = String::from_utf8_lossy(name).to_ascii_lowercase();
        let function = self.by_function.get(&key).and_then(|library| library.functions.get(&key));
        let function = function.ok_or(Error::fixed("ERR Function not found"))?;
        let program = Program {
            kind: ScriptKind::Function,
            name: &function.name,
            code: &function.code,
            flags: Some(function.flags),
        };
        program.run(cx, &self.vm, invocation?)
    }
}
