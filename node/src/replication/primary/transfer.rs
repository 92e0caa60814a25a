//! Sends one replica its snapshot.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::AsyncWrite;

use super::Phase;
use super::feed::{Ending, Feed};
use super::full_sync::{Cut, Source, Start};
use crate::log::Cursor;
use crate::replication::Replication;
use crate::token::random_id;

const KEEP_ALIVE: Duration = Duration::from_secs(1);
const READ_BYTES: u64 = 512 * 1024;

/// Returns the place in the log at which the snapshot was cut.
pub(super) async fn send_snapshot(
    feed: &Feed,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<Cursor, Ending> {
    let (node, replica) = (&feed.node, &feed.replica);
    let mut transfer = Transfer { feed, writer, sent: 0 };
    let queued = node.part::<Replication>().full_syncs.join(&node.config.load(), &replica.handshake);
    let Start { cut: Cut { id, format, cursor }, source } =
        transfer.keep_alive(queued).await?.map_err(|_| Ending::Killed)?;
    feed.format.get_or_init(|| format);
    replica.progress.lock().sent = Some(cursor.offset());
    if feed.speaks_psync {
        transfer.write(format!("+FULLRESYNC {id} {}\r\n", cursor.offset()).as_bytes()).await?;
    }
    let (started, is_marked) = (Instant::now(), matches!(source, Source::Chunks(_)));
    match source {
        Source::Chunks(mut chunks) => {
            let mark = random_id();
            replica.enter(Phase::ReceivingSnapshot);
            transfer.write(format!("$EOF:{mark}\r\n").as_bytes()).await?;
            while let Some(chunk) = chunks.recv().await {
                transfer.write(&chunk).await?;
            }
            transfer.write(mark.as_bytes()).await?;
        }
        Source::File(mut saved) => {
            let file = async { saved.wait_for(Option::is_some).await.ok()?.clone() };
            let file = transfer.keep_alive(file).await?.ok_or(Ending::Killed)?.map_err(io::Error::other)?;
            replica.enter(Phase::ReceivingSnapshot);
            transfer.write_file(file).await?;
        }
    }
    tracing::info!(
        "Sent replica {replica} its snapshot: {} bytes in {:.1?}",
        transfer.sent,
        started.elapsed()
    );
    if replica.handshake.wants_snapshot_only {
        return Err(Ending::Done);
    }
    replica.enter(Phase::Online);
    *feed.goal.lock() = feed.speaks_psync.then(|| node.log.end());
    if is_marked {
        // Redis finds the mark only at the very end of what it has read.
        node.part::<Replication>()
            .replicas
            .wait_until(None, |_| replica.progress().has_acked.then_some(()))
            .await;
    }
    Ok(cursor)
}

struct Transfer<'a, W> {
    feed: &'a Feed,
    writer: &'a mut W,
    sent: usize,
}

impl<W: AsyncWrite + Unpin> Transfer<'_, W> {
    async fn write(&mut self, bytes: &[u8]) -> Result<(), Ending> {
        // In pieces, so that the timeout is about progress and not about the size of one value.
        for piece in bytes.chunks(READ_BYTES as usize) {
            let patience = self.feed.node.config.load().repl_timeout;
            let write = tokio::time::timeout(patience, self.feed.write(self.writer, piece));
            write.await.map_err(|_| Ending::Timeout)??;
            self.sent += piece.len();
        }
        Ok(())
    }

    /// Sends bare newlines until `work` is done.
    async fn keep_alive<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Ending> {
        let mut work = std::pin::pin!(work);
        loop {
            match tokio::time::timeout(KEEP_ALIVE, &mut work).await {
                Ok(result) => return Ok(result),
                Err(_) => self.write(b"\n").await?,
            }
        }
    }

    async fn write_file(&mut self, file: Arc<File>) -> Result<(), Ending> {
        let len = file.metadata()?.len();
        self.write(format!("${len}\r\n").as_bytes()).await?;
        for offset in (0..len).step_by(READ_BYTES as usize) {
            let (file, mut bytes) = (file.clone(), vec![0; READ_BYTES.min(len - offset) as usize]);
            let read =
                tokio::task::spawn_blocking(move || file.read_exact_at(&mut bytes, offset).map(|()| bytes));
            self.write(&read.await.map_err(io::Error::other)??).await?;
        }
        Ok(())
    }
}
