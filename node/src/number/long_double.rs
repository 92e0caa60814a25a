//! Sums in the precision of C's `long double`, on any processor.

use rustc_apfloat::ieee::X87DoubleExtended as LongDouble;
use rustc_apfloat::{Float, Round, Status};

use super::{has_nonzero_digit, parse_f64_saturating};

/// Why two texts have no sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatSumError {
    BadIncrement,
    BadCurrent,
    NotFinite,
}

/// The sum for INCRBYFLOAT and HINCRBYFLOAT. Redis computes it with 64 bits of mantissa and prints 17 decimals,
/// which is why 0.1 + 0.2 gives 0.3 there.
pub fn add_floats(current: &[u8], increment: &[u8]) -> Result<Vec<u8>, FloatSumError> {
    let increment = parse_long_double(increment).ok_or(FloatSumError::BadIncrement)?;
    let current = parse_long_double(current).ok_or(FloatSumError::BadCurrent)?;
    let sum = (current + increment).value;
    if sum.is_finite() { Ok(format_long_double(sum).into_bytes()) } else { Err(FloatSumError::NotFinite) }
}

fn parse_long_double(text: &[u8]) -> Option<LongDouble> {
    const MAX_TEXT_BYTES: usize = 5 * 1024;
    if text.len() >= MAX_TEXT_BYTES {
        return None;
    }
    let rough = parse_f64_saturating(text)?;
    if !has_nonzero_digit(text) {
        let magnitude = if rough == 0.0 { LongDouble::ZERO } else { LongDouble::INFINITY };
        return Some(if rough.is_sign_negative() { -magnitude } else { magnitude });
    }
    let parsed = LongDouble::from_str_r(str::from_utf8(text).ok()?, Round::NearestTiesToEven).ok()?;
    (!parsed.status.contains(Status::OVERFLOW) && !parsed.value.is_zero()).then_some(parsed.value)
}

/// Prints 17 decimals, without trailing zeros.
fn format_long_double(value: LongDouble) -> String {
    const SCALE: u128 = 10u128.pow(17);
    /// The exponent's bias, plus the 63 bits of mantissa that stand after the point.
    const BIAS: i32 = 16383 + 63;
    let bits = value.to_bits();
    let (mantissa, exponent) = (bits as u64, ((bits >> 64) & 0x7FFF) as i32 - BIAS);
    let digits = if exponent >= 0 {
        format_shifted(mantissa, exponent.unsigned_abs())
    } else {
        let scaled = shift_right_rounding(u128::from(mantissa) * SCALE, exponent.unsigned_abs());
        format!("{}.{:017}", scaled / SCALE, scaled % SCALE)
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    };
    if value.is_negative() && digits != "0" { format!("-{digits}") } else { digits }
}

/// Rounds ties to even. `value` is below 2^127 and `bits` is not 0.
fn shift_right_rounding(value: u128, bits: u32) -> u128 {
    let Some(kept) = value.checked_shr(bits) else { return 0 };
    let (rest, half) = (value - (kept << bits), 1 << (bits - 1));
    kept + u128::from(rest > half || (rest == half && kept % 2 == 1))
}

/// The digits of `mantissa << bits`, which may be thousands.
fn format_shifted(mantissa: u64, mut bits: u32) -> String {
    const LIMB: u128 = 10u128.pow(19);
    let mut limbs = vec![u128::from(mantissa) % LIMB, u128::from(mantissa) / LIMB];
    while bits > 0 {
        let step = bits.min(60);
        let mut carry = 0;
        for limb in &mut limbs {
            let shifted = (*limb << step) + carry;
            (*limb, carry) = (shifted % LIMB, shifted / LIMB);
        }
        limbs.push(carry);
        bits -= step;
    }
    let padded: String = limbs.iter().rev().map(|limb| format!("{limb:019}")).collect();
    padded.trim_start_matches('0').to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sum(current: &str, increment: &str) -> Result<String, FloatSumError> {
        add_floats(current.as_bytes(), increment.as_bytes()).map(|text| String::from_utf8(text).unwrap())
    }

    #[test]
    fn sums_have_extended_precision() {
        assert_eq!(sum("0.1", "0.2").unwrap(), "0.3");
        assert_eq!(sum("5.0e3", "+2.0E2").unwrap(), "5200");
        assert_eq!(sum("1000", "1.8").unwrap(), "1001.79999999999999999");
        assert_eq!(sum("0", "-1e-30").unwrap(), "0");
        assert_eq!(sum("-1e25", "0").unwrap(), "-10000000000000000000000000");
        assert_eq!(sum("1", "inf"), Err(FloatSumError::NotFinite));
        assert_eq!(sum("x", "1"), Err(FloatSumError::BadCurrent));
        assert_eq!(sum("1", "1e99999999999999999999"), Err(FloatSumError::BadIncrement));
    }

    proptest! {
        #[test]
        fn a_sum_can_be_added_to(text in "[-+]?[0-9]{0,25}\\.?[0-9]{0,25}([eE][-+]?[0-9]{1,12})?") {
            if let Ok(total) = sum("1", &text) {
                prop_assert!(sum(&total, "0").is_ok());
            }
        }
    }
}
