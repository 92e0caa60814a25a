//! The two files of a managed node: its control token, and its place in the store.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use standfast_wire::control::{DataId, Epoch, StoreId};

use crate::authority::rules::Stored;
use crate::config::Config;
use crate::persistence::disk::Disk;
use crate::token::random_id;

const NAME: &str = "authority.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    content: T,
}

pub fn read_token(config: &Config) -> Result<String, String> {
    let path = config.in_dir(&config.control_token_file).ok_or("store-uid needs control-token-file")?;
    let failed = |cause: &dyn std::fmt::Display| format!("control-token-file {}: {cause}", path.display());
    let token = std::fs::read_to_string(&path).map_err(|error| failed(&error))?.trim_end().to_owned();
    if token.is_empty() { Err(failed(&"it is empty")) } else { Ok(token) }
}

/// A folder that is new, or was another store's, gets a new name and starts before the first epoch.
pub fn open(dir: &Path, store: &StoreId) -> Result<Stored, String> {
    let path = dir.join(NAME);
    let found = match std::fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map_err(|error| error.to_string()).and_then(|bytes| parse(&bytes)).map(Some),
    };
    match found.map_err(|cause| format!("cannot read {}: {cause}", path.display()))? {
        Some(stored) if stored.store == *store => Ok(stored),
        _ => {
            let stored =
                Stored { store: store.clone(), data: DataId(random_id()), epoch: Epoch(0), following: None };
            save(dir, &stored).map(|()| stored)
        }
    }
}

fn parse(bytes: &[u8]) -> Result<Stored, String> {
    let damaged = |error| format!("it is damaged: {error}");
    match serde_json::from_slice::<Versioned<()>>(bytes).map_err(damaged)?.format {
        FORMAT => Ok(serde_json::from_slice::<Versioned<Stored>>(bytes).map_err(damaged)?.content),
        format => {
            Err(format!("it has format {format}, from a later release; this one reads format {FORMAT}"))
        }
    }
}

pub fn save(dir: &Path, stored: &Stored) -> Result<(), String> {
    let json = serde_json::json!(Versioned { format: FORMAT, content: stored }).to_string();
    Disk::default().replace(&dir.join(NAME), json.as_bytes()).map_err(|error| error.to_string())
}
