//! The operator's metrics and probes. No probe fails when the API server does, since a restart would not help.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use futures::FutureExt;
use standfast_wire::control::METRICS_TYPE;
use tokio::net::TcpListener;

use super::Context;

pub(super) async fn serve(context: Arc<Context>) -> std::io::Result<()> {
    // The first takes IPv4 too; the second is for kernels without IPv6.
    let everywhere = [IpAddr::from(Ipv6Addr::UNSPECIFIED), Ipv4Addr::UNSPECIFIED.into()];
    let listener =
        TcpListener::bind(&everywhere.map(|ip| SocketAddr::new(ip, context.options.health_port))[..]).await?;
    let measured = context.clone();
    let metrics = async move || {
        let text = crate::status::metrics(
            measured.cache.stores.state().iter().map(AsRef::as_ref),
            *measured.leader.borrow(),
        );
        ([(CONTENT_TYPE, METRICS_TYPE)], text)
    };
    let ready = async move || match context.cache.synced().now_or_never() {
        Some(()) => (StatusCode::OK, "ok"),
        None => (StatusCode::SERVICE_UNAVAILABLE, "the watches have not started; see the log"),
    };
    let probes = Router::new().route("/livez", get("ok")).route("/readyz", get(ready));
    axum::serve(listener, probes.route("/metrics", get(metrics))).await
}
