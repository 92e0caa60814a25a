//! The socket to an upstream, on which every wait ends at `repl-timeout`.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, select};
use standfast_wire::resp::write_command;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::Target;
use super::link::Failure;
use crate::engine::Socket;
use crate::input::Input;
use crate::node::Node;

const DIAL_LIMIT: Duration = Duration::from_secs(5);
const MAX_LINE_BYTES: usize = 4096;
/// How long a known address has to itself, before the name is looked up as well.
const HEAD_START: Duration = Duration::from_millis(250);

/// Connects to `ip` if there is one, or else to the name, which is looked up each time and on another thread.
/// A refusal from `ip` is returned at once: a lookup must not delay the news that a process is gone.
pub async fn dial(host: &str, ip: Option<IpAddr>, port: u16) -> io::Result<TcpStream> {
    let by_name = TcpStream::connect((host, port));
    let stream = match ip {
        None => by_name.await?,
        Some(ip) => {
            let by_ip = std::pin::pin!(TcpStream::connect(SocketAddr::new(ip, port)));
            let by_name = std::pin::pin!(async {
                tokio::time::sleep(HEAD_START).await;
                by_name.await
            });
            match select(by_ip, by_name).await {
                Either::Left((Err(error), _)) if error.kind() == io::ErrorKind::ConnectionRefused => {
                    return Err(error);
                }
                Either::Left((Ok(stream), _)) | Either::Right((Ok(stream), _)) => stream,
                Either::Left((Err(_), by_name)) => by_name.await?,
                Either::Right((Err(_), by_ip)) => by_ip.await?,
            }
        }
    };
    stream.set_nodelay(true)?;
    Ok(stream)
}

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
