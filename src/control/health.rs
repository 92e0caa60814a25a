//! The operator's probes. Neither fails when the API server does, since a restart would not help.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;
use futures::FutureExt;
use tokio::net::TcpListener;

use super::Context;

pub(super) async fn serve(context: Arc<Context>) -> std::io::Result<()> {
    // The first takes IPv4 too; the second is for kernels without IPv6.
    let everywhere = [IpAddr::from(Ipv6Addr::UNSPECIFIED), Ipv4Addr::UNSPECIFIED.into()];
    let listener =
        TcpListener::bind(&everywhere.map(|ip| SocketAddr::new(ip, context.options.health_port))[..]).await?;
    let ready = async move || match context.cache.synced().now_or_never() {
        Some(()) => (StatusCode::OK, "ok"),
        None => (StatusCode::SERVICE_UNAVAILABLE, "the watches have not started; see the log"),
    };
    axum::serve(listener, Router::new().route("/livez", get("ok")).route("/readyz", get(ready))).await
}
