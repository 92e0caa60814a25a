//! The socket to an upstream, on which every wait ends at `repl-timeout`.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use standfast_wire::resp::write_command;
use tokio::io::AsyncWriteExt;

use super::Target;
use super::link::Failure;
use crate::dial::dial;
use crate::engine::Node;
use crate::input::Input;
use crate::socket::Socket;

const DIAL_LIMIT: Duration = Duration::from_secs(5);
const MAX_LINE_BYTES: usize = 4096;

pub(super) struct Connection {
    pub node: Arc<Node>,
    pub socket: Box<dyn Socket>,
    /// The other end's, and this one's.
    pub addresses: (String, String),
    pub input: Input,
}

impl Connection {
    pub async fn open(node: &Arc<Node>, target: &Target) -> io::Result<Self> {
        let patience = node.config.load().repl_timeout.min(DIAL_LIMIT);
        let socket = tokio::time::timeout(patience, dial(&target.host, target.ip, target.port)).await??;
        let addresses = (socket.peer_addr()?.to_string(), socket.local_addr()?.to_string());
        let socket = if target.is_import { Box::new(socket) } else { node.tls.connect(socket).await? };
        Ok(Self { node: node.clone(), socket, addresses, input: Input::default() })
    }

    pub async fn fill(&mut self) -> Result<(), Failure> {
        let patience = self.node.config.load().repl_timeout;
        let read = tokio::time::timeout(patience, self.fill_patiently());
        read.await.map_err(|_| Failure::Timeout)?
    }

    pub async fn fill_patiently(&mut self) -> Result<(), Failure> {
        let len = self.input.fill(&mut self.socket).await?;
        self.node.stats.total_net_repl_input_bytes.add(len as u64);
        if len == 0 { Err(Failure::Closed) } else { Ok(()) }
    }

    pub async fn send<A: AsRef<[u8]>>(&mut self, args: &[A]) -> Result<(), Failure> {
        let mut bytes = Vec::with_capacity(64);
        write_command(&mut bytes, args);
        let patience = self.node.config.load().repl_timeout;
        let write = async { self.socket.write_all(&bytes).await.and(self.socket.flush().await) };
        Ok(tokio::time::timeout(patience, write).await.map_err(|_| Failure::Timeout)??)
    }

    /// The next line that is not a keep-alive.
    pub async fn line(&mut self) -> Result<String, Failure> {
        loop {
            match memchr::memchr(b'\n', self.input.bytes()) {
                Some(end) => {
                    let line = String::from_utf8_lossy(&self.input.bytes()[..end]).trim_end().to_owned();
                    self.input.consume(end + 1);
                    if !line.is_empty() {
                        return Ok(line);
                    }
                }
                None if self.input.bytes().len() > MAX_LINE_BYTES => {
                    return Err(Failure::Unexpected("an endless line".into()));
                }
                None => self.fill().await?,
            }
        }
    }

    pub async fn ask<A: AsRef<[u8]>>(&mut self, args: &[A]) -> Result<String, Failure> {
        self.send(args).await?;
        self.line().await
    }
}
