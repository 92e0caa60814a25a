//! JSON to Lua values.

use std::borrow::Cow;

use mlua::{Error, Lua, Result, Table, Value};

use super::{Settings, Switch};
use crate::scripting::native::MAX_DEPTH;

pub(super) fn decode(lua: &Lua, text: &[u8], settings: &Settings) -> Result<Value> {
    if matches!(text, [0, _, ..] | [_, 0, ..]) {
        return Err(Error::runtime("JSON parser does not support UTF-16 or UTF-32"));
    }
    let mut decoder = Decoder { lua, settings, text, at: 0, token_start: 0 };
    let first = decoder.token();
    let value = decoder.value(first, 0)?;
    match decoder.token() {
        Token::End => Ok(value),
        other => Err(decoder.unexpected("the end", &other)),
    }
}

enum Token<'a> {
    /// One of `{}[]:,`.
    Mark(u8),
    String(Cow<'a, [u8]>),
    Number(f64),
    Boolean(bool),
    Null,
    End,
    Invalid(&'static str),
}

impl Token<'_> {
    fn name(&self) -> &'static str {
        match self {
            Self::Mark(b'{') => "T_OBJ_BEGIN",
            Self::Mark(b'}') => "T_OBJ_END",
            Self::Mark(b'[') => "T_ARR_BEGIN",
            Self::Mark(b']') => "T_ARR_END",
            Self::Mark(b':') => "T_COLON",
            Self::Mark(_) => "T_COMMA",
            Self::String(_) => "T_STRING",
            Self::Number(_) => "T_NUMBER",
            Self::Boolean(_) => "T_BOOLEAN",
            Self::Null => "T_NULL",
            Self::End => "T_END",
            Self::Invalid(cause) => cause,
        }
    }
}

struct Decoder<'a> {
    lua: &'a Lua,
    settings: &'a Settings,
    text: &'a [u8],
    at: usize,
    token_start: usize,
}

impl<'a> Decoder<'a> {
    fn unexpected(&self, wanted: &str, found: &Token<'_>) -> Error {
        let (found, position) = (found.name(), self.token_start + 1);
        Error::runtime(format!("Expected {wanted} but found {found} at character {position}"))
    }

    fn value(&mut self, token: Token<'_>, depth: usize) -> Result<Value> {
        match token {
            Token::String(string) => self.lua.create_string(string).map(Value::String),
            Token::Number(number) => Ok(Value::Number(number)),
            Token::Boolean(truth) => Ok(Value::Boolean(truth)),
            Token::Null => Ok(Value::NULL),
            Token::Mark(b'{' | b'[') if depth >= self.settings.decode_depth.min(MAX_DEPTH) => {
                let (depth, at) = (depth + 1, self.at);
                Err(Error::runtime(format!(
                    "Found too many nested data structures ({depth}) at character {at}"
                )))
            }
            Token::Mark(opening @ (b'{' | b'[')) => self.table(opening == b'{', depth + 1).map(Value::Table),
            other => Err(self.unexpected("value", &other)),
        }
    }

    fn table(&mut self, is_object: bool, depth: usize) -> Result<Table> {
        let (closing, wanted) =
            if is_object { (b'}', "comma or object end") } else { (b']', "comma or array end") };
        let (table, mut token) = (self.lua.create_table()?, self.token());
        if matches!(token, Token::Mark(mark) if mark == closing) {
            return Ok(table);
        }
        for index in 1.. {
            let key = if is_object { self.key(&mut token)? } else { Value::Integer(index) };
            table.raw_set(key, self.value(token, depth)?)?;
            token = match self.token() {
                Token::Mark(b',') => self.token(),
                Token::Mark(mark) if mark == closing => break,
                other => return Err(self.unexpected(wanted, &other)),
            };
        }
        Ok(table)
    }

    /// Reads from a member's name up to the first token of its value.
    fn key(&mut self, token: &mut Token<'a>) -> Result<Value> {
        let Token::String(name) = token else { return Err(self.unexpected("object key string", token)) };
        let name = self.lua.create_string(name)?;
        *token = match self.token() {
            Token::Mark(b':') => self.token(),
            other => return Err(self.unexpected("colon", &other)),
        };
        Ok(Value::String(name))
    }

    fn token(&mut self) -> Token<'a> {
        self.at += self.text[self.at..].iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
        self.token_start = self.at;
        let (token, len) = match self.text[self.at..] {
            [] | [0, ..] => (Token::End, 0),
            [mark @ (b'{' | b'}' | b'[' | b']' | b':' | b','), ..] => (Token::Mark(mark), 1),
            [b't', b'r', b'u', b'e', ..] => (Token::Boolean(true), 4),
            [b'f', b'a', b'l', b's', b'e', ..] => (Token::Boolean(false), 5),
            [b'n', b'u', b'l', b'l', ..] => (Token::Null, 4),
            [b'"', ..] => {
                return self.string().map(Token::String).unwrap_or_else(|cause| {
                    self.token_start = self.at;
                    Token::Invalid(cause)
                });
            }
            ref rest => number(rest, self.settings.decodes_invalid_numbers == Switch::On),
        };
        self.at += len;
        token
    }

    fn string(&mut self) -> std::result::Result<Cow<'a, [u8]>, &'static str> {
        self.at += 1;
        let mut unescaped = Vec::new();
        loop {
            let rest = &self.text[self.at..];
            let (plain, rest) = rest.split_at(memchr::memchr3(b'"', b'\\', 0, rest).unwrap_or(rest.len()));
            self.at += plain.len();
            let (character, len) = match rest {
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(if unescaped.is_empty() {
                        plain.into()
                    } else {
                        [&unescaped, plain].concat().into()
                    });
                }
                [b'\\', b'u', ..] => unicode_escape(rest).ok_or("invalid unicode escape code")?,
                [b'\\', rest @ ..] => {
                    let known = b"\"\\/bfnrt".iter().position(|letter| Some(letter) == rest.first());
                    (b"\"\\/\x08\x0c\n\r\t"[known.ok_or("invalid escape code")?].into(), 2)
                }
                _ => return Err("unexpected end of string"),
            };
            unescaped.extend(plain);
            unescaped.extend(character.encode_utf8(&mut [0; 4]).bytes());
            self.at += len;
        }
    }
}

/// The character of one `\uXXXX` or of a surrogate pair, and the length of that.
fn unicode_escape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |escape: &[u8]| {
        let digits = escape.strip_prefix(b"\\u").filter(|digits| digits.len() == 4)?;
        digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
    };
    let character = char::decode_utf16(text.chunks(6).map_while(unit)).next()?.ok()?;
    Some((character, 6 * character.len_utf16()))
}

/// The number at the start of `text`, and its length. A lenient reading takes more of what C's `strtod` does:
/// a plus sign, leading zeros, hexadecimal integers, infinity and NaN.
fn number(text: &[u8], is_lenient: bool) -> (Token<'static>, usize) {
    let sign = usize::from(matches!(text[0], b'-' | b'+'));
    let run_end = |from: usize, radix| {
        from + text[from..].iter().take_while(|&&byte| char::from(byte).is_digit(radix)).count()
    };
    let is_next = |word: &&str| {
        text[sign..].get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
    };
    let word = ["infinity", "inf", "nan"].into_iter().find(is_next);
    let is_hexadecimal = is_next(&"0x") && run_end(sign + 2, 16) > sign + 2;
    let is_strict = matches!(text[0], b'-' | b'0'..=b'9');
    if !is_strict && !(is_lenient && (sign == 1 || word.is_some())) {
        return (Token::Invalid("invalid token"), 0);
    }
    if !is_lenient && (word.is_some() || matches!(text[sign..], [b'0', b'0'..=b'9' | b'x' | b'X', ..])) {
        return (Token::Invalid("invalid number"), 0);
    }
    if is_hexadecimal {
        let end = run_end(sign + 2, 16);
        let digits = text[sign + 2..end].iter().filter_map(|&digit| char::from(digit).to_digit(16));
        let size = digits.fold(0.0, |size, digit| size * 16.0 + f64::from(digit));
        return (Token::Number(if text[0] == b'-' { -size } else { size }), end);
    }
    let mut end = run_end(sign, 10);
    if text.get(end) == Some(&b'.') {
        end = run_end(end + 1, 10);
    }
    end = match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run_end(end + 2, 10),
        _ => word.map_or(end, |word| sign + word.len()),
    };
    let parsed = text.get(..end).and_then(|text| str::from_utf8(text).ok()?.parse().ok());
    parsed.map_or((Token::Invalid("invalid number"), 0), |number| (Token::Number(number), end))
}
