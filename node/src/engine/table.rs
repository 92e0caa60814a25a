//! Finds a command's row by its name.

use foldhash::HashMap;

use super::{Args, Command, Error};
use crate::request::Signature;

/// Longer than any name, renamed ones included, that is worth a lookup.
const MAX_NAME_BYTES: usize = 128;

pub struct CommandTable {
    rows: Vec<&'static Command>,
    signatures: Vec<&'static Signature>,
    by_name: HashMap<Box<[u8]>, Named>,
}

#[derive(Clone)]
struct Named {
    row: &'static Command,
    subcommands: Vec<(&'static str, &'static Command)>,
}

impl CommandTable {
    pub fn new(rows: impl IntoIterator<Item = &'static Command>) -> Self {
        let rows: Vec<_> = rows.into_iter().collect();
        let named = |row: &&'static Command| {
            let child =
                |sub: &&'static Command| Some((sub.name.strip_prefix(row.name)?.strip_prefix('|')?, *sub));
            (row.name.as_bytes().into(), Named { row, subcommands: rows.iter().filter_map(child).collect() })
        };
        let by_name = rows.iter().filter(|row| !row.name.contains('|')).map(named).collect();
        Self { signatures: rows.iter().map(|row| &row.signature).collect(), rows, by_name }
    }

    /// The table that clients see after `rename-command`. An empty new name takes the command away.
    pub fn renamed(&self, renames: &[(String, String)]) -> Result<Self, String> {
        let mut by_name = self.by_name.clone();
        for (old, new) in renames {
            let named = by_name.remove(old.to_ascii_lowercase().as_bytes());
            let named = named.ok_or_else(|| format!("rename-command: there is no command '{old}'"))?;
            if new.len() > MAX_NAME_BYTES {
                return Err(format!(
                    "rename-command: the new name of '{old}' is over {MAX_NAME_BYTES} bytes"
                ));
            }
            if !new.is_empty() && by_name.insert(new.to_ascii_lowercase().as_bytes().into(), named).is_some()
            {
                return Err(format!("rename-command: the new name of '{old}' is taken"));
            }
        }
        Ok(Self { rows: self.rows.clone(), signatures: self.signatures.clone(), by_name })
    }

    /// Every row, subcommands included.
    pub fn rows(&self) -> &[&'static Command] {
        &self.rows
    }

    /// Those of every row.
    pub fn signatures(&self) -> &[&'static Signature] {
        &self.signatures
    }

    /// The row for a request, whose arity it checks.
    pub fn find(&self, args: Args<'_>) -> Result<&'static Command, Error> {
        let row = self.row_of(args)?;
        row.check_arity(args.len()).map(|()| row)
    }

    #[inline]
    pub fn row_of(&self, args: Args<'_>) -> Result<&'static Command, Error> {
        let named = self.named(args[0]).ok_or_else(|| Error::unknown_command(args))?;
        Ok(match args.get(1).filter(|_| !named.subcommands.is_empty()) {
            Some(word) => {
                let found =
                    named.subcommands.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
                found.ok_or_else(|| Error::unknown_subcommand(args))?.1
            }
            None => named.row,
        })
    }

    /// The commands that were not renamed, without subcommands.
    pub fn under_own_names(&self) -> impl Iterator<Item = &'static Command> {
        let has_own_name =
            |row: &&Command| self.named(row.name.as_bytes()).is_some_and(|named| named.row.name == row.name);
        self.rows.iter().copied().filter(has_own_name)
    }

    pub fn subcommands(&self, parent: &Command) -> Vec<&'static Command> {
        let children = self.named(parent.name.as_bytes()).into_iter().flat_map(|named| &named.subcommands);
        children.map(|(_, row)| *row).collect()
    }

    /// The row of `command` or `command|subcommand`.
    pub fn by_full_name(&self, name: &[u8]) -> Option<&'static Command> {
        let words: Vec<&[u8]> = name.splitn(2, |byte| *byte == b'|').collect();
        self.row_of(&words).ok().filter(|row| name.eq_ignore_ascii_case(row.name.as_bytes()))
    }

    fn named(&self, name: &[u8]) -> Option<&Named> {
        let mut buffer = [0; MAX_NAME_BYTES];
        let lower = buffer.get_mut(..name.len())?;
        lower.copy_from_slice(name);
        lower.make_ascii_lowercase();
        self.by_name.get(&*lower)
    }
}
