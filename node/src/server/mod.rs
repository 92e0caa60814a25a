//! The process: its threads, its listeners, its connections and its timers.

mod connection;
mod idle;
mod listener;
mod output;
mod stopping;
mod upkeep;

use std::sync::Arc;

use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

use crate::assembly::assemble;
use crate::config::Config;
use crate::engine::{Mode, Node};
use crate::persistence;
use crate::process::Pidfile;
use crate::shutdown;

/// Serves until it is told to stop. The error says why it could not start.
pub fn run(config: Config) -> Result<(), String> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime.thread_stack_size(crate::scripting::STACK_BYTES);
    let runtime = runtime.worker_threads(config.io_threads.max(1)).thread_name("worker").enable_all().build();
    let runtime = runtime.map_err(|error| format!("cannot start the worker threads: {error}"))?;
    let result = runtime.block_on(serve(assemble(config)?));
    runtime.shutdown_background();
    result
}

async fn serve(node: Arc<Node>) -> Result<(), String> {
    handle_signals(&node).map_err(|error| format!("cannot handle signals: {error}"))?;
    node.mode.set(Mode::LOADING, true);
    crate::replication::start(&node);
    if node.config.load().is_managed() {
        crate::authority::control::start(&node)?;
    }
    if node.tls.is_on() {
        let node = node.clone();
        std::thread::spawn(move || node.tls.watch(&node.config));
    }
    listener::start(&node)?;
    let _pidfile = Pidfile::create(&node.config.load());
    tokio::spawn(upkeep::run(node.clone()));
    tokio::spawn(persistence::watch(node.clone()));
    let load = async {
        persistence::load(&node).await?;
        tracing::info!("Ready to accept connections");
        std::future::pending().await
    };
    tokio::select! {
        failure = load => failure,
        () = stopping::run(&node) => Ok(()),
    }
}

fn handle_signals(node: &Arc<Node>) -> std::io::Result<()> {
    // With a handler in place, a file that reaches its size limit is an error like a full disk, not the end.
    drop(signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?);
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let (node, mut signals) = (node.clone(), signal(kind)?);
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                // A pod that stayed would only be killed a little later.
                let is_forced = node.config.load().is_managed();
                drop(node.shutdown.ask(shutdown::Options { is_forced, ..Default::default() }));
            }
        });
    }
    Ok(())
}
