//! The node beside Valkey 9.1, Redis 8.2 and Redis 7.0. `docs/performance.md` has the method.
//!
//! Arguments pick the rows whose names hold them: `make bench ONLY=GET`.

mod contender;
mod rates;
mod report;
mod size;

fn main() {
    let filters: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    rates::run(&is_wanted);
    size::run(&is_wanted);
}
