//! The node beside Valkey 9.1, Redis 8.2 and Redis 7.0. `docs/performance.md` has the method.
//!
//! Arguments pick the rows whose names hold them: `make bench ONLY=GET`.

mod commit;
mod contender;
mod generator;
#[path = "../../tests/node/member.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod member;
mod pauses;
mod plot;
mod rates;
mod report;
mod scaling;
mod size;

fn main() {
    let filters = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let mut report = report::Report { filters, factors: Vec::new() };
    contender::pin(std::process::id(), contender::LOAD_CORE);
    rates::run(&mut report);
    commit::run(&mut report);
    size::run(&mut report);
    pauses::run(&mut report);
    scaling::run(&report);

    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/performance.svg");
    std::fs::write(path, plot::svg(&report.factors)).expect("the plot is written");
    eprintln!("\nThe plot is in {path}");
}
