//! A loopback link that a test can break, stall or slow down.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, mpsc};
use std::time::{Duration, Instant};

pub struct Proxy {
    port: u16,
    shared: Arc<Shared>,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    delay: Duration,
}

struct State {
    sockets: Vec<TcpStream>,
    is_open: bool,
    is_dropped: bool,
    /// How many more bytes may pass from the server to its clients.
    allowance: usize,
}

impl Proxy {
    pub fn to(server_port: u16) -> Self {
        Self::with_delay(server_port, Duration::ZERO)
    }

    /// Each byte takes `delay`, in either direction.
    pub fn with_delay(server_port: u16, delay: Duration) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let state = State { sockets: Vec::new(), is_open: true, is_dropped: false, allowance: usize::MAX };
        let shared = Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new(), delay });
        let proxy = Self { port: listener.local_addr().unwrap().port(), shared: shared.clone() };
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.state.lock().unwrap();
                if state.is_dropped {
                    return;
                }
                let server = state.is_open.then(|| TcpStream::connect((Ipv4Addr::LOCALHOST, server_port)));
                let Some(Ok(server)) = server else { continue };
                shared.pump(&client, &server, false);
                shared.pump(&server, &client, true);
                state.sockets.extend([client, server]);
            }
        });
        proxy
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Ends the present connections, and each new one at once, until it is [mended](Self::mend).
    pub fn cut(&self) {
        self.change(|state| {
            (state.is_open, state.allowance) = (false, usize::MAX);
            state.sockets.drain(..).for_each(|socket| _ = socket.shutdown(Shutdown::Both));
        });
    }

    /// Lets only this many more bytes through from the server, until it is [mended](Self::mend).
    pub fn stall_after(&self, bytes: usize) {
        self.change(|state| state.allowance = bytes);
    }

    pub fn mend(&self) {
        self.change(|state| (state.is_open, state.allowance) = (true, usize::MAX));
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.state.lock().unwrap());
        self.shared.changed.notify_all();
    }
}

impl Shared {
    fn pump(self: &Arc<Self>, from: &TcpStream, to: &TcpStream, is_from_server: bool) {
        let (mut from, mut to, shared) = (from.try_clone().unwrap(), to.try_clone().unwrap(), self.clone());
        to.set_nodelay(true).unwrap();
        let (in_flight, arriving) = mpsc::sync_channel(if self.delay.is_zero() { 0 } else { 1024 });
        let delay = self.delay;
        std::thread::spawn(move || {
            let mut buffer = vec![0; 64 * 1024];
            while let Ok(len @ 1..) = from.read(&mut buffer)
                && in_flight.send((Instant::now() + delay, buffer[..len].to_vec())).is_ok()
            {}
        });
        std::thread::spawn(move || {
            let _ = arriving.iter().try_for_each(|(due, bytes): (Instant, Vec<u8>)| {
                std::thread::sleep(due.saturating_duration_since(Instant::now()));
                let mut rest = &bytes[..];
                while !rest.is_empty() {
                    let len = if is_from_server { shared.allow(rest.len()) } else { rest.len() };
                    to.write_all(rest.split_off(..len).unwrap())?;
                }
                std::io::Result::Ok(())
            });
            let _ = to.shutdown(Shutdown::Both);
        });
    }

    /// Waits until some of `wanted` bytes may pass, and says how many.
    fn allow(&self, wanted: usize) -> usize {
        let mut state =
            self.changed.wait_while(self.state.lock().unwrap(), |state| state.allowance == 0).unwrap();
        let allowed = wanted.min(state.allowance);
        state.allowance -= allowed;
        allowed
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.cut();
        self.change(|state| state.is_dropped = true);
        // Wakes the thread that accepts.
        let _ = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port));
    }
}
