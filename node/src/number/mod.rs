//! Numbers as text, in the forms that Redis reads and prints.

mod long_double;

use std::io::Write;

pub use long_double::{FloatSumError, add_floats};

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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn formatted(value: f64) -> String {
        let mut out = Vec::new();
        format_f64(value, &mut out);
        String::from_utf8(out).unwrap()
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

    proptest! {
        #[test]
        fn printed_doubles_read_back(value in any::<f64>()) {
            prop_assert_eq!(parse_f64(formatted(value).as_bytes()), Some(value));
        }
    }
}
