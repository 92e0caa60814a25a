//! Random names for runs, histories and data directories.

/// Forty hexadecimal digits, as Redis's ids have.
pub fn random_id() -> String {
    let mut bytes = [0; 20];
    getrandom::fill(&mut bytes).expect("the system has a source of randomness");
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
