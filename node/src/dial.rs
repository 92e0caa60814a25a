//! Opens a connection to another server, without waiting for DNS where an address is known.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use futures_util::future::{Either, select};
use tokio::net::TcpStream;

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
