//! A connection's byte stream, whether TCP, TLS or a Unix socket carries it.

use tokio::io::{AsyncRead, AsyncWrite};

pub trait Socket: AsyncRead + AsyncWrite + Unpin + Send {
    fn set_nodelay(&self, _on: bool) {}
}

impl Socket for tokio::net::UnixStream {}

impl Socket for tokio::net::TcpStream {
    fn set_nodelay(&self, on: bool) {
        // It fails only on a socket that is already broken, which the next read reports.
        let _ = tokio::net::TcpStream::set_nodelay(self, on);
    }
}
