//! Control messages on a byte stream, one line of JSON each.

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};

use super::Hello;

/// Settings hold a resource's `spec.config` and a Secret's users, which Kubernetes keeps below 3 MiB together.
const MAX_LINE_BYTES: usize = 8 << 20;
/// Whoever sends it has yet to show the token.
const MAX_HELLO_BYTES: usize = 16 << 10;

#[derive(Debug, thiserror::Error)]
pub enum LineError {
    #[error("the connection was closed")]
    Closed,
    #[error("a line is longer than {0} bytes")]
    TooLong(usize),
    #[error(transparent)]
    Malformed(#[from] serde_json::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

pub struct LineReader<R> {
    source: BufReader<R>,
    line: Vec<u8>,
}

impl<R: AsyncRead + Unpin> LineReader<R> {
    pub fn new(source: R) -> Self {
        Self { source: BufReader::with_capacity(1024, source), line: Vec::new() }
    }

    /// The next message. Cancelling the call loses nothing, so it may stand in a `select!`.
    pub async fn read<T: DeserializeOwned>(&mut self) -> Result<T, LineError> {
        self.read_within(MAX_LINE_BYTES).await
    }

    /// The first message of a connection.
    pub async fn read_hello(&mut self) -> Result<Hello, LineError> {
        self.read_within(MAX_HELLO_BYTES).await
    }

    async fn read_within<T: DeserializeOwned>(&mut self, max_bytes: usize) -> Result<T, LineError> {
        let room = max_bytes.saturating_sub(self.line.len());
        (&mut self.source).take(room as u64).read_until(b'\n', &mut self.line).await?;
        if !self.line.ends_with(b"\n") {
            return Err(if self.line.len() >= max_bytes {
                LineError::TooLong(max_bytes)
            } else {
                LineError::Closed
            });
        }
        Ok(serde_json::from_slice(&std::mem::take(&mut self.line))?)
    }
}

pub async fn write_line(
    sink: &mut (impl AsyncWrite + Unpin),
    message: &impl Serialize,
) -> Result<(), LineError> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    sink.write_all(&line).await?;
    Ok(sink.flush().await?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Epoch;

    #[tokio::test]
    async fn messages_arrive_in_order_and_then_the_end() {
        let mut bytes = Vec::new();
        write_line(&mut bytes, &Epoch(1)).await.unwrap();
        write_line(&mut bytes, &Epoch(2)).await.unwrap();
        let mut reader = LineReader::new(&bytes[..]);
        assert_eq!(reader.read::<Epoch>().await.unwrap(), Epoch(1));
        assert_eq!(reader.read::<Epoch>().await.unwrap(), Epoch(2));
        assert!(matches!(reader.read::<Epoch>().await, Err(LineError::Closed)));
    }

    #[tokio::test]
    async fn an_endless_line_is_refused() {
        let mut reader = LineReader::new(tokio::io::repeat(b' '));
        assert!(matches!(reader.read_hello().await, Err(LineError::TooLong(MAX_HELLO_BYTES))));
        assert!(matches!(reader.read::<Epoch>().await, Err(LineError::TooLong(MAX_LINE_BYTES))));
    }
}
