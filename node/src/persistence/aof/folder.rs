//! The files of the append-only log, and the manifest that says which of them count.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::persistence::disk::{Disk, DiskError, draft_of};

const FORMAT: u32 = 1;

/// The base numbered `first`, and the segments from `first` to `last`. The base was cut within its segment.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parts {
    pub first: u32,
    pub last: u32,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// None until the first base is whole.
    parts: Option<Parts>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Folder {
    path: PathBuf,
    /// It sets our files apart from those that Redis may have left here.
    prefix: String,
}

impl Folder {
    pub fn of(config: &Config) -> Self {
        let prefix = format!("{}.standfast.", config.appendfilename.display());
        Self { path: config.dir.join(&config.appenddirname), prefix }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn base(&self, number: u32) -> PathBuf {
        self.path.join(format!("{}{number}.rdb", self.prefix))
    }

    pub fn segment(&self, number: u32) -> PathBuf {
        self.path.join(format!("{}{number}.log", self.prefix))
    }

    fn manifest(&self) -> PathBuf {
        self.path.join(format!("{}json", self.prefix))
    }

    /// What the manifest names.
    pub fn parts(&self, disk: &Disk) -> Result<Option<Parts>, DiskError> {
        let path = self.manifest();
        disk.call("read", &path, || match fs::read(&path) {
            Ok(json) => parse(&json).map_err(io::Error::other),
            // A manifest is written before any other file, so files without one mean that it was lost.
            Err(error) if error.kind() == io::ErrorKind::NotFound && self.numbered()?.is_empty() => Ok(None),
            Err(error) => Err(error),
        })
    }

    /// Makes `parts`, which are fsynced, the log.
    pub fn commit(&self, disk: &Disk, parts: Option<Parts>) -> Result<(), DiskError> {
        disk.sync_folder(&self.path)?;
        let json = serde_json::json!(Manifest { format: FORMAT, parts });
        disk.replace(&self.manifest(), format!("{json}\n").as_bytes())
    }

    /// Makes room for a log that starts over, and returns the number for its files.
    pub fn prepare(&self, disk: &Disk) -> Result<u32, DiskError> {
        if let Some(parts) = self.sweep(disk)? {
            return Ok(parts.last + 1);
        }
        disk.call("create", &self.path, || fs::create_dir_all(&self.path))?;
        disk.sync_folder(self.path.parent().unwrap_or(&self.path))?;
        self.commit(disk, None).map(|()| 1)
    }

    /// Removes the files that the manifest does not name, and returns those that it does.
    pub fn sweep(&self, disk: &Disk) -> Result<Option<Parts>, DiskError> {
        let parts = self.parts(disk)?;
        let mut files = disk.call("list", &self.path, || self.numbered())?;
        files.retain(|(number, path)| {
            let is_named = |Parts { first, last }| {
                *path == self.base(first)
                    || (*path == self.segment(*number) && (first..=last).contains(number))
            };
            !parts.is_some_and(is_named)
        });
        if !files.is_empty() {
            // The manifest that was read must be the one that a power cut leaves.
            disk.sync_folder(&self.path)?;
        }
        files.iter().for_each(|(_, path)| disk.discard(path));
        disk.discard(&draft_of(&self.manifest()));
        Ok(parts)
    }

    /// The bytes in the base, and in the segments.
    pub fn sizes(&self, parts: Parts) -> (u64, u64) {
        let size = |path| fs::metadata(path).map_or(0, |file| file.len());
        (size(self.base(parts.first)), (parts.first..=parts.last).map(|part| size(self.segment(part))).sum())
    }

    fn numbered(&self) -> io::Result<Vec<(u32, PathBuf)>> {
        let entries = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?.collect::<io::Result<Vec<_>>>()?,
        };
        let numbered = |path: PathBuf| {
            let number = path.file_stem()?.to_str()?.strip_prefix(&self.prefix)?.parse().ok()?;
            (path == self.base(number) || path == self.segment(number)).then_some((number, path))
        };
        Ok(entries.iter().filter_map(|entry| numbered(entry.path())).collect())
    }
}

fn parse(json: &[u8]) -> Result<Option<Parts>, String> {
    let damaged = |error| format!("it is damaged: {error}");
    let json: serde_json::Value = serde_json::from_slice(json).map_err(damaged)?;
    if json["format"] != FORMAT {
        return Err(format!("it has format {}, and this version reads format {FORMAT}", json["format"]));
    }
    match serde_json::from_value::<Manifest>(json).map_err(damaged)?.parts {
        Some(Parts { first, last }) if first > last || last > u32::MAX / 2 => {
            Err("it is damaged: its numbers name no segments".into())
        }
        parts => Ok(parts),
    }
}
