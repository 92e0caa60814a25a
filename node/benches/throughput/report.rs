//! Prints the figures as Markdown tables, and keeps the ratios for the plot.

use crate::contender::NAMES;

#[derive(Clone, Copy)]
pub enum Better {
    Higher,
    Lower,
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn thousands(rate: f64) -> String {
    format!("{:.0}k", rate / 1000.0)
}

pub fn print_heading(columns: &[&str]) {
    println!("\n| {} |\n{}|", columns.join(" | "), "|---".repeat(columns.len()));
}

pub fn print_row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

pub struct Report {
    /// Only rows whose names hold one of these words are wanted, or all if there is none.
    pub filters: Vec<String>,
    /// For each row, how many times better than the best peer the node is.
    pub factors: Vec<(String, f64)>,
}

impl Report {
    pub fn wants(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }

    pub fn heading(&self, title: &str, extra: &[&str]) {
        print_heading(&[&[title][..], &NAMES, &["To Valkey", "To the best peer"], extra].concat());
    }

    /// Each round has one figure a contender. Ratios are taken within a round, as the machine's speed drifts.
    pub fn row(
        &mut self,
        name: &str,
        rounds: &[[f64; 4]],
        better: Better,
        show: impl Fn(f64) -> String,
        extra: &[String],
    ) {
        let figures = (0..4).map(|contender| show(median(rounds.iter().map(|round| round[contender]))));
        let [valkey, redis, old_redis] =
            [1, 2, 3].map(|peer| median(rounds.iter().map(|round| round[0] / round[peer])));
        let (to_best, factor) = match better {
            Better::Higher => (valkey.min(redis).min(old_redis), std::convert::identity as fn(f64) -> f64),
            Better::Lower => (valkey.max(redis).max(old_redis), f64::recip as _),
        };
        let ratios = [valkey, to_best].map(|ratio| format!("{ratio:.2}x"));
        print_row(
            &[name.into()].into_iter().chain(figures).chain(ratios).chain(extra.to_vec()).collect::<Vec<_>>(),
        );
        self.factors.push((name.into(), factor(to_best)));
    }
}
