//! The process: its threads, its listeners, its connections and its timers.

mod connection;
mod listener;
mod output;
mod upkeep;

use std::sync::Arc;

use tokio::signal::unix::{SignalKind, signal};

use crate::config::Config;
use crate::node::Node;
use crate::process::Pidfile;

/// Serves until it is told to stop. The error says why it could not start.
pub fn run(config: Config) -> Result<(), String> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(config.io_threads.max(1)).thread_name("worker").enable_all().build();
    let runtime = runtime.map_err(|error| format!("cannot start the worker threads: {error}"))?;
    let result = runtime.block_on(serve(Node::new(config, crate::commands::all())?));
    runtime.shutdown_background();
    result
}

async fn serve(node: Arc<Node>) -> Result<(), String> {
    let handle = |kind| signal(kind).map_err(|error| format!("cannot handle signals: {error}"));
    let (mut terminate, mut interrupt) = (handle(SignalKind::terminate())?, handle(SignalKind::interrupt())?);
    listener::start(&node)?;
    let _pidfile = Pidfile::create(&node.config.load());
    crate::replication::start(&node);
    if node.config.load().is_managed() {
        crate::authority::control::start(&node)?;
    }
    tokio::spawn(upkeep::run(node.clone()));
    tracing::info!("Ready to accept connections");
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    if let Some(managed) = node.managed.get() {
        managed.hand_over().await;
    }
    crate::replication::primary::drain(&node).await;
    Ok(())
}
