//! What the operator costs with one store and with many, and how fast it fails over.
//!
//! `cargo bench -p standfast --bench fleet -- --help` lists the settings.

#[path = "../tests/control_plane/rig/mod.rs"]
#[expect(dead_code, reason = "the tests use more of it")]
mod rig;

use std::time::{Duration, Instant};

use clap::Parser;
use rig::{Calls, ControlPlane, Fault, Fleet, Operator};
use standfast::api::{ReplicatedStore, ReplicatedStoreSpec};

/// For the last status and Events to be written.
const SETTLE: Duration = Duration::from_secs(2);
const FAULTS: [(Fault, &str); 2] = [(Fault::Crash, "a crash"), (Fault::Shutdown, "SIGTERM")];

#[derive(Parser)]
struct Settings {
    /// The size of the fleet. Each store has three pods.
    #[arg(long, default_value_t = 500, value_parser = clap::value_parser!(u16).range(1..))]
    stores: u16,
    /// How long to watch the idle operator. Its slowest routine comes round every 30 s.
    #[arg(long, default_value_t = 31, value_parser = clap::value_parser!(u64).range(1..))]
    idle_seconds: u64,
    /// Failovers of each kind.
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// The program to measure.
    #[arg(long, default_value = env!("CARGO_BIN_EXE_standfast-operator"))]
    operator: String,
    /// Cargo passes it.
    #[arg(long, hide = true)]
    bench: bool,
}

struct Figures {
    resident_bytes: u64,
    peak_bytes: u64,
    idle_cpu: Duration,
    idle_calls: Calls,
    /// The median for each of [`FAULTS`].
    failovers: Vec<Duration>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let (settings, began) = (Settings::parse(), Instant::now());
    standfast::control::raise_file_limit();
    let plane = ControlPlane::start().await;
    let (mut operator, mut fleet) = (Operator::start(&settings.operator, &plane), Fleet::new(&plane));
    let mut columns = Vec::new();
    for added in [0..1, 1..settings.stores] {
        let count = added.end;
        fleet
            .add(added.map(|index| ReplicatedStore::new(&name(index), ReplicatedStoreSpec::default())))
            .await;
        eprintln!("{:.0?}: {count} ready", began.elapsed());
        columns.push(measure(&settings, &plane, &operator, &mut fleet, count).await);
    }
    print(&settings, &columns[0], &columns[1]);

    let restarted = Instant::now();
    drop(operator);
    operator = Operator::start(&settings.operator, &plane);
    fleet.await_new_operator().await;
    let took = restarted.elapsed();
    tokio::time::sleep(SETTLE).await;
    println!(
        "\nA new operator has configured every node after {took:.1?}, with a peak of {}.",
        megabytes(operator.peak_bytes())
    );
}

fn name(index: u16) -> String {
    format!("store{index}")
}

async fn measure(
    settings: &Settings,
    plane: &ControlPlane,
    operator: &Operator,
    fleet: &mut Fleet,
    count: u16,
) -> Figures {
    tokio::time::sleep(SETTLE).await;
    let busy_before = operator.cpu_time();
    let idle_calls = plane.calls_during(tokio::time::sleep(Duration::from_secs(settings.idle_seconds))).await;
    let (idle_cpu, resident_bytes) = (operator.cpu_time() - busy_before, operator.resident_bytes());
    let mut failovers = Vec::new();
    for (fault, _) in FAULTS {
        let mut times = Vec::new();
        for index in
            (0..count).step_by(count.div_ceil(settings.samples).into()).cycle().take(settings.samples.into())
        {
            times.push(fleet.fail_over(&name(index), fault).await);
        }
        times.sort();
        failovers.push(times[times.len() / 2]);
    }
    Figures { resident_bytes, peak_bytes: operator.peak_bytes(), idle_cpu, idle_calls, failovers }
}

fn print(settings: &Settings, one: &Figures, many: &Figures) {
    let row = |title: &str, show: &dyn Fn(&Figures) -> String, ratio: &str| {
        println!("| {title} | {} | {} | {ratio} |", show(one), show(many));
    };
    let seconds = settings.idle_seconds as f64;
    let a_minute = |count: usize| format!("{:.0}", count as f64 * 60.0 / seconds);
    println!("\n| The operator | 1 store | {} stores | Ratio |\n|---|---|---|---|", settings.stores);
    row("Resident memory", &|it| megabytes(it.resident_bytes), "");
    row("Peak memory", &|it| megabytes(it.peak_bytes), "");
    row("Idle CPU, of one core", &|it| format!("{:.1}%", it.idle_cpu.as_secs_f64() * 100.0 / seconds), "");
    row("Idle API writes a minute", &|it| a_minute(it.idle_calls.writes), "");
    row("Renewals of the leader's Lease a minute", &|it| a_minute(it.idle_calls.lease_renewals), "");
    row("Idle API reads a minute", &|it| a_minute(it.idle_calls.reads), "");
    for (index, (_, cause)) in FAULTS.iter().enumerate() {
        let ratio = format!("{:.2}x", many.failovers[index].div_duration_f64(one.failovers[index]));
        row(
            &format!("Median failover after {cause}"),
            &|it| format!("{} ms", it.failovers[index].as_millis()),
            &ratio,
        );
    }
}

fn megabytes(bytes: u64) -> String {
    format!("{:.0} MB", bytes as f64 / 1e6)
}
