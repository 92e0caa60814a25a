//! Lua values to JSON.

use std::io::Write;

use mlua::{Error, Result, Table, Value};

use super::{Settings, Switch};
use crate::scripting::host::check_output;
use crate::scripting::native::{MAX_DEPTH, array_extent, number_of, type_of};

pub(super) fn encode(value: &Value, settings: &Settings) -> Result<Vec<u8>> {
    let mut encoder = Encoder { settings, out: Vec::new() };
    encoder.value(value, 0)?;
    Ok(encoder.out)
}

struct Encoder<'a> {
    settings: &'a Settings,
    out: Vec<u8>,
}

fn refusal(kind: &str, cause: &str) -> Error {
    Error::runtime(format!("Cannot serialise {kind}: {cause}"))
}

impl Encoder<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<()> {
        match (value, number_of(value)) {
            (_, Some(number)) => self.number(number)?,
            (Value::String(string), _) => self.string(&string.as_bytes())?,
            (Value::Table(table), _) => self.table(table, depth + 1)?,
            (Value::Boolean(truth), _) => write!(self.out, "{truth}")?,
            _ if value.is_nil() || value.is_null() => self.out.extend(b"null"),
            _ => return Err(refusal(type_of(value), "type not supported")),
        }
        check_output(self.out.len())
    }

    fn number(&mut self, number: f64) -> Result<()> {
        match self.settings.encodes_invalid_numbers {
            _ if number.is_finite() => {
                self.out.extend(with_precision(number, self.settings.precision).bytes())
            }
            Switch::Off => return Err(refusal("number", "must not be NaN or Inf")),
            Switch::On => self.out.extend(number.to_string().to_lowercase().bytes()),
            Switch::Null => self.out.extend(b"null"),
        }
        Ok(())
    }

    fn string(&mut self, string: &[u8]) -> Result<()> {
        self.out.push(b'"');
        // Escapes can make it six times as long.
        for piece in string.chunks(1 << 20) {
            for &byte in piece {
                match byte {
                    b'"' | b'\\' | b'/' => self.out.extend([b'\\', byte]),
                    8..=10 | 12 | 13 => self.out.extend([b'\\', b"btn_fr"[usize::from(byte - 8)]]),
                    ..0x20 | 0x7f => write!(self.out, "\\u{byte:04x}")?,
                    _ => self.out.push(byte),
                }
            }
            check_output(self.out.len())?;
        }
        self.out.push(b'"');
        Ok(())
    }

    fn table(&mut self, table: &Table, depth: usize) -> Result<()> {
        let Settings { converts_sparse, sparse_ratio, sparse_safe, encode_depth, .. } = *self.settings;
        if depth > encode_depth.min(MAX_DEPTH) {
            return Err(Error::runtime(format!("Cannot serialise, excessive nesting ({depth})")));
        }
        let is_sparse = |len, items| sparse_ratio > 0 && len > items * sparse_ratio && len > sparse_safe;
        match array_extent(table)? {
            None | Some((0, _)) => self.object(table, depth),
            Some((len, items)) if !is_sparse(len, items) => self.array(table, len, depth),
            Some(_) if converts_sparse == Switch::On => self.object(table, depth),
            Some(_) => Err(refusal("table", "excessively sparse array")),
        }
    }

    fn array(&mut self, table: &Table, len: usize, depth: usize) -> Result<()> {
        for index in 1..=len {
            self.out.push(if index == 1 { b'[' } else { b',' });
            self.value(&table.raw_get(index)?, depth)?;
        }
        self.out.push(b']');
        Ok(())
    }

    fn object(&mut self, table: &Table, depth: usize) -> Result<()> {
        self.out.push(b'{');
        let start = self.out.len();
        table.for_each(|key: Value, value: Value| {
            if self.out.len() > start {
                self.out.push(b',');
            }
            match (&key, number_of(&key)) {
                (Value::String(name), _) => self.string(&name.as_bytes())?,
                (_, Some(number)) => {
                    self.out.push(b'"');
                    self.number(number)?;
                    self.out.push(b'"');
                }
                _ => return Err(refusal(type_of(&key), "table key must be a number or string")),
            }
            self.out.push(b':');
            self.value(&value, depth)
        })?;
        self.out.push(b'}');
        Ok(())
    }
}

/// As C's `%.*g`.
fn with_precision(number: f64, digits: usize) -> String {
    fn trimmed(text: &str) -> &str {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
    }
    let scientific = format!("{number:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    match exponent.parse().unwrap_or(0) {
        exponent if (-4..digits as i32).contains(&exponent) => {
            trimmed(&format!("{number:.*}", (digits as i32 - 1 - exponent) as usize)).into()
        }
        exponent => format!("{}e{exponent:+03}", trimmed(mantissa)),
    }
}
