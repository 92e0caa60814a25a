//! Reading and changing directives by name while the node runs.

use super::Config;
use super::directive::{Directive, Rules};
use crate::glob;

/// Why a change was refused. It prints as Redis's reply, less the leading `ERR`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SetError {
    #[error("Unknown option or number of arguments for CONFIG SET - '{0}'")]
    Unknown(String),
    #[error("CONFIG SET failed (possibly related to argument '{name}') - {cause}")]
    Refused { name: String, cause: String },
}

impl SetError {
    pub fn refused(name: &[u8], cause: impl ToString) -> Self {
        Self::Refused { name: name.escape_ascii().to_string(), cause: cause.to_string() }
    }
}

impl Config {
    /// The name and value of each directive that matches a glob pattern, under each of its names.
    pub fn get(&self, pattern: impl AsRef<[u8]>) -> Vec<(&'static str, String)> {
        let shown = Directive::all().filter(|directive| !directive.is(Rules::REPEATED));
        shown
            .flat_map(|directive| directive.names().iter().map(move |name| (*name, directive)))
            .filter(|(name, _)| glob::matches_nocase(pattern.as_ref(), name.as_bytes()))
            .map(|(name, directive)| (name, directive.show(self)))
            .collect()
    }

    /// This configuration with all of the given names and values, or the reason against one of them.
    pub fn with(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    ) -> Result<Self, SetError> {
        // As in Redis, every name is checked before any value.
        let mut changes: Vec<(Directive, _, _)> = Vec::new();
        for (name, value) in pairs {
            let directive = self.changeable(name.as_ref())?;
            if changes.iter().any(|(earlier, ..)| earlier.name() == directive.name()) {
                return Err(SetError::refused(name.as_ref(), "duplicate parameter"));
            }
            changes.push((directive, name, value));
        }
        let mut config = self.clone();
        for (directive, name, value) in changes {
            let value = str::from_utf8(value.as_ref()).map_err(|_| "argument must be UTF-8 text".to_owned());
            let outcome = value.and_then(|value| directive.read(&mut config, &[value]));
            outcome.map_err(|cause| SetError::refused(name.as_ref(), cause))?;
        }
        Ok(config)
    }

    /// Whether a client needs `enable-protected-configs` to change the directive.
    pub fn is_protected(name: &[u8]) -> bool {
        Directive::find(name).is_some_and(|directive| directive.is(Rules::PROTECTED))
    }

    pub fn is_same_directive(name: &[u8], other: &[u8]) -> bool {
        Directive::find(name).zip(Directive::find(other)).is_some_and(|(a, b)| a.name() == b.name())
    }

    /// Gives a directive the value that it has in `other`, if a client could.
    pub fn take_from(&mut self, other: &Self, name: &str) {
        if let Ok(changed) =
            self.changeable(name.as_bytes()).and_then(|it| self.with([(name, it.show(other))]))
        {
            *self = changed;
        }
    }

    fn changeable(&self, name: &[u8]) -> Result<Directive, SetError> {
        match Directive::find(name).filter(|directive| !directive.is(Rules::REPEATED)) {
            None => Err(SetError::Unknown(name.escape_ascii().to_string())),
            Some(directive) if directive.is(Rules::FIXED) => {
                Err(SetError::refused(name, "can't set immutable config"))
            }
            Some(directive) if directive.is(Rules::OPERATOR) && self.is_managed() => {
                Err(SetError::refused(name, "the operator owns this setting on a managed node"))
            }
            Some(directive) => Ok(directive),
        }
    }
}
