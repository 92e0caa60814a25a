//! The HTTP port: the kubelet's probes, and metrics.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::header::{CONNECTION, CONTENT_TYPE};
use axum::http::{HeaderName, StatusCode};
use axum::routing::get;
use axum::serve::Listener;
use parking_lot::Mutex;
use standfast_wire::control::{Link, METRICS_TYPE, PrimarySeen, Report, Role};
use tokio::io::{AsyncReadExt, DuplexStream};
use tokio::runtime::Handle;

use super::Managed;
use super::lobby::Lobby;

/// Readiness outlasts a failover, because any other change of endpoints would delay the move of the Service.
const GRACE: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: usize = 16 * 1024;
/// One request a connection, so that a seat in the lobby never ends under a later one.
const CLOSE: [(HeaderName, &str); 1] = [(CONNECTION, "close")];

#[derive(Default)]
pub(super) struct Readiness {
    last_fit: Mutex<Option<Instant>>,
}

impl Readiness {
    pub fn note(&self, report: &Report) {
        let is_fit = match report.standing.role {
            Role::Primary(_) => true,
            Role::Replica { seen, .. } => seen == PrimarySeen::Alive && report.link == Link::InSync,
            _ => false,
        };
        if is_fit {
            *self.last_fit.lock() = Some(Instant::now());
        }
    }

    fn answer(&self) -> (StatusCode, &'static str) {
        match self.last_fit.lock().is_some_and(|at| at.elapsed() < GRACE) {
            true => (StatusCode::OK, "ok\n"),
            false => (StatusCode::SERVICE_UNAVAILABLE, "neither the primary nor a replica in sync\n"),
        }
    }
}

/// `control` is the thread that must be running for the node to count as alive.
pub(super) async fn serve(managed: Arc<Managed>, lobby: Lobby, control: Handle) -> io::Result<()> {
    let measured = managed.clone();
    let metrics = async move || (CLOSE, [(CONTENT_TYPE, METRICS_TYPE)], super::metrics::text(&measured));
    let alive = async move || {
        (CLOSE, control.spawn(async { "ok\n" }).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE))
    };
    let router = Router::new()
        .route("/metrics", get(metrics))
        .route("/livez", get(alive))
        .route("/readyz", get(async move || (CLOSE, managed.readiness.answer())));
    axum::serve(lobby, router).await
}

/// axum bounds neither the number of connections nor their time, so it gets a pipe that ends with the seat.
impl Listener for Lobby {
    type Io = DuplexStream;
    type Addr = ();

    async fn accept(&mut self) -> (DuplexStream, ()) {
        let (mut socket, seat) = Lobby::accept(self).await;
        let (mut near, far) = tokio::io::duplex(MAX_REQUEST_BYTES);
        tokio::spawn(seat.hold(async move {
            let (request, response) = socket.split();
            let mut socket = tokio::io::join(request.take(MAX_REQUEST_BYTES as u64), response);
            tokio::io::copy_bidirectional(&mut socket, &mut near).await
        }));
        (far, ())
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}
