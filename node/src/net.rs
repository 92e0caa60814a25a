//! Listening on the addresses of `bind`, and accepting connections.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;
use std::time::Duration;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

use crate::config::Config;

/// The listeners of one port, which can move while a task accepts from them.
#[derive(Default)]
pub struct Listeners {
    open: Mutex<Vec<tokio::net::TcpListener>>,
    acceptor: AtomicWaker,
}

impl Listeners {
    pub fn on(config: &Config, port: u16) -> Result<Self, String> {
        let listeners = Self::default();
        listeners.open(config, port).map(|()| listeners)
    }

    /// Closes the present listeners first, since the new addresses may overlap with theirs.
    pub fn open(&self, config: &Config, port: u16) -> Result<(), String> {
        let mut open = self.open.lock();
        open.clear();
        let listeners = listen(config, port)?.into_iter().map(tokio::net::TcpListener::from_std);
        *open = listeners.collect::<Result<_, _>>().map_err(|error| format!("port {port}: {error}"))?;
        self.acceptor.wake();
        Ok(())
    }

    /// Follows a change of `port` or `bind`, or stays where it was.
    pub fn follow(&self, old: &Config, new: &Config) -> Result<(), String> {
        if (old.port, &old.bind) == (new.port, &new.bind) {
            return Ok(());
        }
        self.open(new, new.port).or_else(|error| self.open(old, old.port).and(Err(error)))
    }

    /// For one task at a time.
    pub async fn accept(&self) -> io::Result<(tokio::net::TcpStream, SocketAddr)> {
        std::future::poll_fn(|task| {
            self.acceptor.register(task.waker());
            let open = self.open.lock();
            open.iter()
                .map(|listener| listener.poll_accept(task))
                .find(Poll::is_ready)
                .unwrap_or(Poll::Pending)
        })
        .await
    }
}

/// One listener an address, and none for port 0. An address with a `-` before it may be missing.
fn listen(config: &Config, port: u16) -> Result<Vec<TcpListener>, String> {
    let mut listeners = Vec::new();
    for name in config.bind.iter().filter(|_| port != 0) {
        let optional = name.strip_prefix('-');
        match resolve(optional.unwrap_or(name))
            .and_then(|ip| bind(SocketAddr::new(ip, port), config.tcp_backlog))
        {
            Ok(listener) => listeners.push(listener),
            Err(error) if optional.is_some() && error.kind() != io::ErrorKind::AddrInUse => {}
            Err(error) => return Err(format!("cannot listen on {name} port {port}: {error}")),
        }
    }
    Ok(listeners)
}

fn resolve(name: &str) -> io::Result<IpAddr> {
    match name {
        "*" => Ok(Ipv4Addr::UNSPECIFIED.into()),
        "::*" => Ok(Ipv6Addr::UNSPECIFIED.into()),
        _ => {
            (name, 0).to_socket_addrs()?.next().map(|found| found.ip()).ok_or(io::ErrorKind::NotFound.into())
        }
    }
}

fn bind(address: SocketAddr, backlog: u32) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(backlog.try_into().unwrap_or(i32::MAX))?;
    Ok(socket.into())
}

/// Counts connections against a limit that may change.
#[derive(Clone, Default)]
pub struct Seats(Arc<AtomicUsize>);

/// Taken until it is dropped.
pub struct Seat(Seats);

impl Seats {
    pub fn take(&self, most: usize) -> Option<Seat> {
        let seat = Seat(self.clone());
        (self.0.fetch_add(1, Relaxed) < most).then_some(seat)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

/// The next connection. A failure, such as running out of descriptors, is waited out.
pub async fn accept<T, F: Future<Output = io::Result<T>>>(accept: impl Fn() -> F) -> T {
    loop {
        match accept().await {
            Ok(accepted) => return accepted,
            Err(error) => {
                tracing::warn!("Cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// Sets a client's socket up. That fails only on one that is already broken, which the next read reports.
pub fn tune(stream: &tokio::net::TcpStream, config: &Config) {
    let _ = stream.set_nodelay(true);
    if config.tcp_keepalive > Duration::ZERO {
        let interval = (config.tcp_keepalive / 3).max(Duration::from_secs(1));
        let keepalive = TcpKeepalive::new().with_time(config.tcp_keepalive).with_interval(interval);
        let _ = SockRef::from(stream).set_tcp_keepalive(&keepalive.with_retries(3));
    }
}
