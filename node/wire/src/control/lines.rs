//! Control messages on a byte stream, one line of JSON each.

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};

const MAX_LINE_BYTES: usize = 512 * 1024;

#[derive(Debug, thiserror::Error)]
pub enum LineError {
    #[error("the connection was closed")]
    Closed,
    #[error("a line is longer than {MAX_LINE_BYTES} bytes")]
    TooLong,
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
        let room = MAX_LINE_BYTES - self.line.len();
        (&mut self.source).take(room as u64).read_until(b'\n', &mut self.line).await?;
        if !self.line.ends_with(b"\n") {
            return Err(if self.line.len() == MAX_LINE_BYTES {
                LineError::TooLong
            } else {
                LineError::Closed
            });
        }
        let message = serde_json::from_slice(&self.line);
        self.line.clear();
        Ok(message?)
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
        assert!(matches!(reader.read::<Epoch>().await, Err(LineError::TooLong)));
    }
}
