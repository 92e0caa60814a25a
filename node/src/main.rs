//! `standfast-node [FILE] [--directive value ...]`

use std::process::ExitCode;

use standfast_node::config::{Invocation, USAGE};
use standfast_node::memory::CountingAllocator;
use standfast_node::{logging, process, server};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> ExitCode {
    process::abort_on_panic();
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("standfast-node: {}", logging::one_line(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn std::error::Error>> {
    match Invocation::parse(std::env::args_os().skip(1))? {
        Invocation::Help => println!("{USAGE}"),
        Invocation::Version => println!("standfast-node {}", env!("CARGO_PKG_VERSION")),
        Invocation::Run(config) => {
            logging::init(&config)?;
            if config.daemonize {
                process::daemonize()?;
            }
            process::raise_open_files(&config);
            server::run(*config).inspect_err(|error| tracing::error!("{error}"))?;
        }
    }
    Ok(())
}
