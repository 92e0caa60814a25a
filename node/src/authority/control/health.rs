//! The HTTP port: the kubelet's probes, and metrics.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use parking_lot::Mutex;
use standfast_wire::control::{Link, METRICS_TYPE, PrimarySeen, Report, Role};

use super::Managed;
use crate::config::Config;
use crate::net;

/// Readiness outlasts a failover, because any other change of endpoints would delay the move of the Service.
const GRACE: Duration = Duration::from_secs(10);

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

pub(super) fn serve(managed: &Arc<Managed>, config: &Config) -> Result<(), String> {
    let (managed, measured) = (managed.clone(), managed.clone());
    let metrics = async move || ([(CONTENT_TYPE, METRICS_TYPE)], super::metrics::text(&measured));
    let router = Router::new()
        .route("/metrics", get(metrics))
        .route("/livez", get(async || "ok\n"))
        .route("/readyz", get(async move || managed.readiness.answer()));
    for listener in net::listen(config, config.health_port)? {
        let listener =
            tokio::net::TcpListener::from_std(listener).map_err(|error| format!("health-port: {error}"))?;
        tokio::spawn(axum::serve(listener, router.clone()).into_future());
    }
    Ok(())
}
