//! Reads a snapshot beside the live data, which it replaces only once all of it has proved readable.

use std::io::BufRead;

use super::facts::Facts;
use crate::engine::Context;
use crate::keyspace::{Dataset, DuplicateKey, Entry};
use crate::log::Place;
use crate::rdb::{self, Item, Loaded, Reader};
use crate::scripting::{Functions, Libraries};

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Rdb(#[from] rdb::Error),
    #[error("the data uses database {db}, but 'databases' is {databases}")]
    Database { db: usize, databases: usize },
    #[error(transparent)]
    DuplicateKey(#[from] DuplicateKey),
    #[error("a function library cannot be loaded: {0}")]
    Function(String),
}

pub struct Contents {
    /// Where the snapshot stands in its log, if it says.
    pub place: Option<Place>,
    /// The database that the log has selected there.
    pub db: usize,
    pub keys: usize,
    dataset: Dataset,
    libraries: Libraries,
}

impl Contents {
    /// Takes no byte beyond the end of the RDB data. Keys whose deadline has passed are kept: a primary
    /// removes them through its log, so that its replicas do too.
    pub fn read(source: impl BufRead, databases: usize) -> Result<Self, LoadError> {
        let checked = |db| if db < databases { Ok(db) } else { Err(LoadError::Database { db, databases }) };
        let (mut reader, mut facts) = (Reader::new(source)?, Facts::default());
        let (mut dataset, mut functions, mut keys) = (Dataset::default(), Vec::new(), 0);
        while let Some(item) = reader.next_item()? {
            match item {
                Item::Aux { name, value } => facts.note(name, value),
                Item::Function(source) => functions.push(source.to_vec()),
                Item::Size { db, keys } => dataset.expect(checked(db)?, keys),
                Item::Key { db, key, value, deadline_ms } => {
                    let entry = match value {
                        Loaded::String(string) => Entry::string(key, string, deadline_ms),
                        Loaded::Object(value) => Entry::new(key, value, deadline_ms),
                    };
                    dataset.insert(checked(db)?, entry)?;
                    keys += 1;
                }
            }
        }
        dataset.finish()?;
        let db = checked(facts.db.unwrap_or(0))?;
        let libraries = Libraries::of(&functions).map_err(|error| LoadError::Function(error.to_string()))?;
        Ok(Self { place: facts.into_place(), db, keys, dataset, libraries })
    }

    /// Puts it in place of all data. `cx` holds all shards. The log is left as it is.
    pub fn install(self, cx: &mut Context<'_>) {
        cx.node.part::<Functions>().set(self.libraries);
        let dbs_before = cx.keys.dbs_in_use();
        cx.keys.replace_all(self.dataset);
        (0..dbs_before.max(cx.keys.dbs_in_use())).for_each(|db| cx.changed_db(db));
    }
}
