//! A store's data to and from an RDB file.

use std::io::{Read, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use kube::ResourceExt;
use standfast_wire::control::RESTORE_COMMAND;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};

use super::session::Session;
use super::{Kubectl, Result, confirm, status_of};
use crate::api::{ReplicatedStore, ReplicatedStoreStatus};

const CHUNK_BYTES: usize = 256 * 1024;

/// The file appears only once it is whole.
pub async fn save(kubectl: &Kubectl, store: &ReplicatedStore, path: &Path) -> Result<()> {
    let failed = |error: std::io::Error| format!("cannot write {}: {error}", path.display());
    let folder = std::path::absolute(path)?.parent().map(Path::to_owned).unwrap_or_default();
    let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(failed)?;
    let mut session = Session::open(kubectl, store).await?;
    session.ask(&["REPLCONF", "capa", "eof", "rdb-only", "1"]).await?;
    let header = session.ask(&["SYNC"]).await?;
    let mark = header.strip_prefix("$EOF:").unwrap_or_default().as_bytes();
    let length = header.strip_prefix('$').and_then(|length| length.parse::<u64>().ok());
    let (bar, mut tail) = (progress(length)?, Vec::new());
    // The node closes the connection after the snapshot. Its last bytes may be the mark, so they are held back.
    while let Ok(bytes @ [_, ..]) = session.socket.fill_buf().await {
        tail.extend_from_slice(bytes);
        let (len, ready) = (bytes.len(), tail.len().saturating_sub(mark.len()));
        session.socket.consume(len);
        draft.write_all(tail.drain(..ready).as_slice()).map_err(failed)?;
        bar.inc(ready as u64);
    }
    bar.finish();
    if length.map_or(mark.is_empty() || tail != mark, |length| length != bar.position()) {
        return Err("the snapshot broke off, and no file was written".into());
    }
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist(path).map_err(|error| failed(error.error))?;
    println!("saved {} bytes to {}", bar.position(), path.display());
    Ok(())
}

pub async fn restore(kubectl: &Kubectl, store: &ReplicatedStore, path: &Path, yes: bool) -> Result<()> {
    let failed = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let mut file = std::fs::File::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    confirm(
        &format!("All data in {} will be replaced by that of {}.", store.name_any(), path.display()),
        yes,
    )?;

    let mut session = Session::open(kubectl, store).await?;
    session.ask(&[RESTORE_COMMAND]).await?;
    session.socket.write_all(format!("${length}\r\n").as_bytes()).await?;
    let (bar, mut chunk) = (progress(Some(length))?, vec![0; CHUNK_BYTES]);
    // If the node stops reading, its answer says why.
    while let len @ 1.. = file.read(&mut chunk).map_err(failed)?
        && session.socket.write_all(&chunk[..len]).await.is_ok()
    {
        bar.inc(len as u64);
    }
    bar.finish();
    let offset: u64 = session.answer().await?.trim_start_matches(':').parse()?;

    eprintln!("The primary has it. Waiting for the replicas.");
    let epoch = status_of(store).epoch;
    let is_spread =
        |status: &ReplicatedStoreStatus| status.members.iter().all(|it| it.offset >= Some(offset));
    if kubectl.await_status(store, |status| status.epoch != epoch || is_spread(status)).await?.epoch != epoch
    {
        return Err("the primary changed meanwhile, so the store may hold its old data; restore again".into());
    }
    println!("restored {} from {}", store.name_any(), path.display());
    Ok(())
}

/// It draws only on a terminal.
fn progress(length: Option<u64>) -> Result<ProgressBar> {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{wide_bar} {bytes}/{total_bytes}, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} {bytes}, {bytes_per_sec}"),
    };
    Ok(bar.with_style(ProgressStyle::with_template(template)?))
}
