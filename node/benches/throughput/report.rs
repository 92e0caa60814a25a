//! Prints the figures as Markdown tables.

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

pub fn heading(title: &str, extra: &[&str]) {
    let columns = [&[title][..], &NAMES, &["To Valkey", "To the best peer"], extra].concat();
    println!("\n| {} |\n{}|", columns.join(" | "), "|---".repeat(columns.len()));
}

/// Each round has one figure a contender. Ratios are taken within a round, as the machine's speed drifts.
pub fn row(name: &str, rounds: &[[f64; 4]], better: Better, show: impl Fn(f64) -> String, extra: &[String]) {
    let figures = (0..4).map(|contender| show(median(rounds.iter().map(|round| round[contender]))));
    let ratio_to = |peer: usize| median(rounds.iter().map(|round| round[0] / round[peer]));
    let hardest = match better {
        Better::Higher => f64::min,
        Better::Lower => f64::max,
    };
    let ratios =
        [ratio_to(1), hardest(ratio_to(1), hardest(ratio_to(2), ratio_to(3)))].map(|it| format!("{it:.2}x"));
    let cells: Vec<String> = figures.chain(ratios).chain(extra.iter().cloned()).collect();
    println!("| {name} | {} |", cells.join(" | "));
}
