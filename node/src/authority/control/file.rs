//! The small files of a managed node: its control token, and what it has been told.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use standfast_wire::control::{DataId, Epoch, StoreId};

use crate::authority::rules::Stored;
use crate::config::Config;
use crate::persistence::disk::Disk;
use crate::token::random_id;

pub const AUTHORITY: &str = "authority.json";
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

/// What is stored for this store, or `None` for a folder that is new or was another store's.
pub fn read_authority(dir: &Path, store: &StoreId) -> Result<Option<Stored>, String> {
    Ok(read::<Stored>(dir, AUTHORITY)?.filter(|stored| stored.store == *store))
}

/// Gives the folder a new name as a voter, before the first epoch.
pub fn start_afresh(dir: &Path, store: &StoreId) -> Result<Stored, String> {
    let stored = Stored { store: store.clone(), data: DataId(random_id()), epoch: Epoch(0), following: None };
    save(dir, AUTHORITY, &stored).map(|()| stored)
}

pub fn read<T: DeserializeOwned>(dir: &Path, name: &str) -> Result<Option<T>, String> {
    let path = dir.join(name);
    let found = match std::fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map_err(|error| error.to_string()).and_then(|bytes| parse(&bytes)).map(Some),
    };
    found.map_err(|cause| format!("cannot read {}: {cause}", path.display()))
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let damaged = |error| format!("it is damaged: {error}");
    match serde_json::from_slice::<Versioned<()>>(bytes).map_err(damaged)?.format {
        FORMAT => Ok(serde_json::from_slice::<Versioned<T>>(bytes).map_err(damaged)?.content),
        format => {
            Err(format!("it has format {format}, from a later release; this one reads format {FORMAT}"))
        }
    }
}

/// Only the node's own user may read it, since settings hold credentials.
pub fn save(dir: &Path, name: &str, content: &impl Serialize) -> Result<(), String> {
    let (disk, json) =
        (Disk::default(), serde_json::json!(Versioned { format: FORMAT, content }).to_string());
    let write = |mut file: File| {
        file.set_permissions(Permissions::from_mode(0o600))?;
        file.write_all(json.as_bytes()).and(file.sync_all())
    };
    let saved = disk.replace_with(&dir.join(name), |file, draft| disk.call("write", draft, || write(file)));
    saved.map_err(|error| error.to_string())
}
