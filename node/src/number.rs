//! Numbers as text, in the forms that Redis reads and prints.

use std::io::Write;

use rustc_apfloat::ieee::X87DoubleExtended as LongDouble;
use rustc_apfloat::{Float, Round, Status};

/// Reads an integer in its one canonical form: no plus sign, leading zero or space.
#[inline]
pub fn parse_i64(text: &[u8]) -> Option<i64> {
    let (is_negative, digits) = match text {
        [b'0'] => return Some(0),
        [b'-', digits @ ..] => (true, digits),
        digits => (false, digits),
    };
    if !matches!(digits.first(), Some(b'1'..=b'9')) || digits.len() > 19 {
        return None;
    }
    // Nineteen digits cannot overflow a u64.
    let magnitude = digits
        .iter()
        .try_fold(0, |sum: u64, digit| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0')))?;
    if is_negative { 0i64.checked_sub_unsigned(magnitude) } else { i64::try_from(magnitude).ok() }
}

/// Reads a double. `inf` is one; NaN is not, nor is a number too large or too small to hold.
#[inline]
pub fn parse_f64(text: &[u8]) -> Option<f64> {
    let value = parse_f64_saturating(text)?;
    let is_out_of_range = (value.is_infinite() || value == 0.0) && has_nonzero_digit(text);
    (!is_out_of_range).then_some(value)
}

/// Reads a double, and rounds one that is out of range to zero or infinity.
#[inline]
pub fn parse_f64_saturating(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok().filter(|value: &f64| !value.is_nan())
}

fn has_nonzero_digit(text: &[u8]) -> bool {
    text.iter().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e')).any(|byte| matches!(byte, b'1'..=b'9'))
}

/// Appends the shortest text that reads back as `value`.
pub fn format_f64(value: f64, out: &mut Vec<u8>) {
    const LARGEST_PLAIN_INTEGER: f64 = (1u64 << 62) as f64;
    if value.is_nan() {
        return out.extend_from_slice(b"nan");
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let value = value.abs();
    if value.is_infinite() {
        out.extend_from_slice(b"inf");
    } else if value <= LARGEST_PLAIN_INTEGER && (value as u64) as f64 == value {
        out.extend_from_slice(itoa::Buffer::new().format(value as u64).as_bytes());
    } else {
        format_positive(value, out);
    }
}

fn format_positive(value: f64, out: &mut Vec<u8>) {
    let start = out.len();
    // Writing to a vector cannot fail.
    let _ = write!(out, "{value:e}");
    let mark = out.iter().rposition(|&byte| byte == b'e').unwrap_or(start);
    let exponent = parse_i64(&out[mark + 1..]).unwrap_or(0);
    let digits = out[start..mark].iter().filter(|byte| byte.is_ascii_digit()).count() as i64;
    let decimals = digits - 1 - exponent;
    let is_plain = if decimals <= 0 { exponent < digits + 7 } else { decimals < 7 || exponent.abs() < 4 };
    if is_plain {
        out.truncate(start);
        let _ = write!(out, "{value}");
    } else if exponent >= 0 {
        out.insert(mark + 1, b'+');
    }
}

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

    fn formatted(value: f64) -> String {
        let mut out = Vec::new();
        format_f64(value, &mut out);
        String::from_utf8(out).unwrap()
    }

    fn sum(current: &str, increment: &str) -> Result<String, FloatSumError> {
        add_floats(current.as_bytes(), increment.as_bytes()).map(|text| String::from_utf8(text).unwrap())
    }

    #[test]
    fn integers_have_one_form() {
        for text in
            ["", "-", "-0", "+1", "01", " 1", "1 ", "1.0", "9223372036854775808", "-9223372036854775809"]
        {
            assert_eq!(parse_i64(text.as_bytes()), None, "{text}");
        }
        for value in [0, 7, -7, i64::MAX, i64::MIN] {
            assert_eq!(parse_i64(value.to_string().as_bytes()), Some(value));
        }
    }

    #[test]
    fn doubles_may_be_infinite_but_not_out_of_range() {
        assert_eq!(parse_f64(b"-Inf"), Some(f64::NEG_INFINITY));
        assert_eq!(parse_f64(b"+.5e1"), Some(5.0));
        assert_eq!(parse_f64(b"0e999"), Some(0.0));
        for text in ["", "nan", " 1", "1 ", "1e999", "1e-999"] {
            assert_eq!(parse_f64(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn doubles_print_as_in_redis() {
        for text in [
            "0",
            "-0",
            "-inf",
            "1.5",
            "0.000001",
            "1e-7",
            "1.2345e-5",
            "1000000000000000000",
            "1e+19",
            "1.5e+300",
        ] {
            assert_eq!(formatted(text.parse().unwrap()), text);
        }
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
        fn printed_doubles_read_back(value in any::<f64>()) {
            prop_assert_eq!(parse_f64(formatted(value).as_bytes()), Some(value));
        }

        #[test]
        fn a_sum_can_be_added_to(text in "[-+]?[0-9]{0,25}\\.?[0-9]{0,25}([eE][-+]?[0-9]{1,12})?") {
            if let Ok(total) = sum("1", &text) {
                prop_assert!(sum(&total, "0").is_ok());
            }
        }
    }
}
