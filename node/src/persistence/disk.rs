//! Durable changes to files, and noticing a disk that has stopped answering.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::keyspace::reclaim;

/// One call that lasts this many ticks of 100 ms means that the disk hangs. Ticks are counted, not time,
/// so that a process that was frozen does not blame its disk.
const HANGING_TICKS: u32 = 80;

#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", path.display())]
pub struct DiskError {
    action: &'static str,
    path: PathBuf,
    cause: io::Error,
}

impl DiskError {
    pub fn new(action: &'static str, path: &Path, cause: io::Error) -> Self {
        Self { action, path: path.into(), cause }
    }
}

/// Makes calls to the file system, and knows which have not come back.
#[derive(Default)]
pub struct Disk {
    calls: Mutex<Calls>,
}

#[derive(Default)]
struct Calls {
    started: u64,
    /// Oldest first.
    open: BTreeMap<u64, Call>,
}

struct Call {
    action: &'static str,
    path: PathBuf,
    ticks: u32,
}

impl Disk {
    pub fn call<T>(
        &self,
        action: &'static str,
        path: &Path,
        call: impl FnOnce() -> io::Result<T>,
    ) -> Result<T, DiskError> {
        let id = {
            let calls = &mut *self.calls.lock();
            calls.started += 1;
            calls.open.insert(calls.started, Call { action, path: path.into(), ticks: 0 });
            calls.started
        };
        let result = call();
        self.calls.lock().open.remove(&id);
        result.map_err(|cause| DiskError::new(action, path, cause))
    }

    pub fn tick(&self) {
        self.calls.lock().open.values_mut().for_each(|call| call.ticks = call.ticks.saturating_add(1));
    }

    /// Describes the call that is stuck, if one is.
    pub fn hang(&self) -> Option<String> {
        let calls = self.calls.lock();
        let Call { action, path, .. } = calls.open.values().find(|call| call.ticks >= HANGING_TICKS)?;
        Some(format!("the disk hangs: an attempt to {action} {} has not returned", path.display()))
    }

    pub fn create(&self, path: &Path) -> Result<File, DiskError> {
        self.call("create", path, || File::create(path))
    }

    /// Makes the names in a folder durable.
    pub fn sync_folder(&self, folder: &Path) -> Result<(), DiskError> {
        self.call("fsync", folder, || File::open(folder)?.sync_all())
    }

    /// Puts in place of `path` what `fill` writes and fsyncs, all of it or nothing.
    pub fn replace_with<T>(
        &self,
        path: &Path,
        fill: impl FnOnce(File, &Path) -> Result<T, DiskError>,
    ) -> Result<T, DiskError> {
        let draft = draft_of(path);
        let filled = fill(self.create(&draft)?, &draft)
            .and_then(|filled| self.call("replace", path, || fs::rename(&draft, path)).map(|()| filled))
            .inspect_err(|_| self.discard(&draft))?;
        self.sync_folder(path.parent().unwrap_or(path))?;
        Ok(filled)
    }

    pub fn replace(&self, path: &Path, content: &[u8]) -> Result<(), DiskError> {
        self.replace_with(path, |mut file, draft| {
            self.call("write", draft, || file.write_all(content))?;
            self.call("fsync", draft, || file.sync_all())
        })
    }

    /// Removes a file that nothing needs, if it is there.
    pub fn discard(&self, path: &Path) {
        let removed = self.call("remove", path, || {
            // Freeing a large file's blocks takes long, and falls to whoever closes it last.
            let last_user = path.is_file().then(|| File::open(path));
            fs::remove_file(path).map(|()| reclaim::later(last_user))
        });
        if let Some(error) = removed.err().filter(|error| error.cause.kind() != io::ErrorKind::NotFound) {
            tracing::warn!("A file is left over: {error}");
        }
    }
}

/// Where the next version of a file is written.
pub(super) fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("tmp")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_hangs_from_its_last_tick_until_it_returns() {
        let disk = Disk::default();
        let call = || {
            (1..HANGING_TICKS).for_each(|_| disk.tick());
            assert_eq!(disk.hang(), None);
            disk.tick();
            Ok(disk.hang())
        };
        let hang = disk.call("fsync", Path::new("log"), call).unwrap();
        assert_eq!(hang.unwrap(), "the disk hangs: an attempt to fsync log has not returned");
        assert_eq!(disk.hang(), None);
    }
}
