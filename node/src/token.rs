//! Random names for runs, histories and data directories, and random passwords.

/// Forty hexadecimal digits, as Redis's ids have.
pub fn random_id() -> String {
    random_hex(40)
}

pub fn random_hex(digits: usize) -> String {
    let mut bytes = vec![0; digits.div_ceil(2)];
    getrandom::fill(&mut bytes).expect("the system has a source of randomness");
    hex(&bytes)[..digits].into()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
