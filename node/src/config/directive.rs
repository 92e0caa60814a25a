//! What a row of the table of directives is, and the macro that declares the table.

use super::directives::{Config, DIRECTIVES};
use super::ignored::{self, Ignored};
use super::syntax::{Syntax, WRONG_COUNT};

bitflags::bitflags! {
    /// Limits on how a directive is changed or shown.
    #[derive(Debug, Clone, Copy)]
    pub(super) struct Rules: u8 {
        /// Read at start-up only.
        const FIXED = 1;
        /// Decides where files are written, so `CONFIG SET` needs `enable-protected-configs`.
        const PROTECTED = 1 << 1;
        /// On a managed node it belongs to the operator.
        const OPERATOR = 1 << 2;
        /// Each line adds an entry. Unknown to `CONFIG GET` and `CONFIG SET`.
        const REPEATED = 1 << 3;
    }
}

/// A directive that has a field in [`Config`].
pub(super) struct Row {
    /// The main name, then its aliases.
    pub names: &'static [&'static str],
    pub rules: Rules,
    #[cfg(test)]
    pub help: &'static str,
    pub read: fn(&mut Config, &[&str]) -> Result<(), String>,
    pub lines: fn(&Config) -> Vec<Vec<String>>,
}

/// Any directive that the node knows.
#[derive(Clone, Copy)]
pub(super) enum Directive {
    Used(&'static Row),
    Ignored(&'static Ignored),
}

impl Directive {
    pub fn all() -> impl Iterator<Item = Self> {
        DIRECTIVES.iter().map(Self::Used).chain(ignored::IGNORED.iter().map(Self::Ignored))
    }

    pub fn find(name: &[u8]) -> Option<Self> {
        Self::all().find(|directive| {
            directive.names().iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
        })
    }

    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Used(row) => row.names,
            Self::Ignored(ignored) => ignored.names,
        }
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    pub fn is(self, rule: Rules) -> bool {
        matches!(self, Self::Used(row) if row.rules.contains(rule))
    }

    /// Applies one line's arguments to `config`.
    pub fn read(self, config: &mut Config, words: &[&str]) -> Result<(), String> {
        match self {
            _ if words.is_empty() => Err(WRONG_COUNT.into()),
            Self::Used(row) => (row.read)(config, words),
            Self::Ignored(ignored) => {
                let value = words.join(" ");
                ignored.check(&value)?;
                config.ignored.insert(self.name(), value);
                Ok(())
            }
        }
    }

    /// The arguments of each line that it takes to write this directive's value in `config`.
    pub fn lines(self, config: &Config) -> Vec<Vec<String>> {
        match self {
            Self::Used(row) => (row.lines)(config),
            Self::Ignored(ignored) => {
                vec![vec![config.ignored.get(self.name()).map_or(ignored.default, String::as_str).into()]]
            }
        }
    }

    /// The value as `CONFIG GET` shows it.
    pub fn show(self, config: &Config) -> String {
        self.lines(config).concat().join(" ")
    }
}

/// Reads `words` into `field`. A list may come as one argument, as in `--save "60 1"`.
pub(super) fn read_into<T, S: Syntax<T>>(field: &mut T, syntax: &S, words: &[&str]) -> Result<(), String> {
    *field = match words {
        [list] if S::IS_LIST => syntax.read(&list.split_ascii_whitespace().collect::<Vec<_>>(), field)?,
        _ => syntax.read(words, field)?,
    };
    Ok(())
}

/// Declares [`Config`], its defaults and the table of its directives from rows of the form
/// `field: Type = default, ["name", "alias"], syntax, RULE | RULE;`.
macro_rules! directives {
    ($(
        $(#[doc = $help:literal])+
        $field:ident: $type:ty = $default:expr, [$($name:literal),+], $syntax:expr $(, $($rule:ident)|+)?;
    )+) => {
        /// Every setting of a node. A text that is empty is not set.
        #[derive(Debug, Clone, PartialEq)]
        pub struct Config {
            $($(#[doc = $help])+ pub $field: $type,)+
            /// The file that the node was started with, which `CONFIG REWRITE` replaces.
            pub source_file: Option<PathBuf>,
            /// Where each of `users` was given, since its rules are only checked later.
            pub user_places: Vec<String>,
            /// What was given for directives that have no meaning here.
            pub ignored: BTreeMap<&'static str, String>,
        }

        impl Default for Config {
            fn default() -> Self {
                Self { $($field: $default,)+ source_file: None, user_places: Vec::new(), ignored: BTreeMap::new() }
            }
        }

        pub(super) static DIRECTIVES: &[Row] = &[$(Row {
            names: &[$($name),+],
            rules: Rules::empty()$($(.union(Rules::$rule))+)?,
            #[cfg(test)]
            help: concat!($($help),+),
            read: |config, words| read_into(&mut config.$field, &$syntax, words),
            lines: |config| $syntax.lines(&config.$field),
        }),+];
    };
}
pub(super) use directives;
