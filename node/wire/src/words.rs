//! Lines of quoted words, as in configuration files and inline commands.

/// A quote was never closed, or something other than a space follows the closing one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("unbalanced quotes")]
pub struct UnbalancedQuotes;

/// Splits a line at white space.
///
/// Double quotes allow `\n`, `\r`, `\t`, `\b`, `\a` and `\xHH`; single quotes allow only `\'`.
pub fn split_words(line: &[u8]) -> Result<Vec<Vec<u8>>, UnbalancedQuotes> {
    let mut words = Vec::new();
    let mut rest = line.trim_ascii_start();
    while !rest.is_empty() {
        let bare = rest.iter().take_while(|b| !b.is_ascii_whitespace() && !b"\"'".contains(b)).count();
        let mut word = rest[..bare].to_vec();
        rest = match &rest[bare..] {
            [quote @ (b'"' | b'\''), inside @ ..] => read_quoted(inside, *quote, &mut word)?,
            after => after,
        };
        words.push(word);
        rest = rest.trim_ascii_start();
    }
    Ok(words)
}

/// Appends what stands before the closing quote to `word`, and returns what follows it.
fn read_quoted<'a>(mut rest: &'a [u8], quote: u8, word: &mut Vec<u8>) -> Result<&'a [u8], UnbalancedQuotes> {
    loop {
        let (byte, length) = match rest {
            [] => return Err(UnbalancedQuotes),
            [b'\\', escape @ ..] if quote == b'"' => unescape(escape)?,
            [b'\\', b'\'', ..] => (b'\'', 2),
            [byte, after @ ..] if *byte == quote => {
                return after
                    .first()
                    .is_none_or(u8::is_ascii_whitespace)
                    .then_some(after)
                    .ok_or(UnbalancedQuotes);
            }
            [byte, ..] => (*byte, 1),
        };
        word.push(byte);
        rest = &rest[length..];
    }
}

/// The byte that the text after a backslash stands for, and the length of the whole escape.
fn unescape(escape: &[u8]) -> Result<(u8, usize), UnbalancedQuotes> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    if let [b'x', high, low, ..] = escape
        && let (Some(high), Some(low)) = (digit(high), digit(low))
    {
        return Ok(((high * 16 + low) as u8, 4));
    }
    let byte = match *escape.first().ok_or(UnbalancedQuotes)? {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'b' => 0x08,
        b'a' => 0x07,
        other => other,
    };
    Ok((byte, 2))
}

/// Writes `word` so that [`split_words`] reads it back as one word, on one line of plain ASCII.
pub fn quote_word(word: &[u8]) -> String {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && !b"\"'\\#".contains(byte);
    if !word.is_empty() && word.iter().all(is_plain) {
        return word.iter().copied().map(char::from).collect();
    }
    format!("\"{}\"", word.escape_ascii())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn quotes_group_and_escape() {
        let words = split_words(br#" set	"a b\x41\n" 'it\'s \n' "" pre"fix ed" "#).unwrap();
        assert_eq!(words, [&b"set"[..], b"a bA\n", b"it's \\n", b"", b"prefix ed"]);
    }

    #[test]
    fn open_or_crowded_quotes_are_refused() {
        for line in [r#"a "b"#, "a 'b", r#""a"b"#, r#""a\"#] {
            assert_eq!(split_words(line.as_bytes()), Err(UnbalancedQuotes), "{line}");
        }
    }

    proptest! {
        #[test]
        fn any_quoted_word_reads_back_from_one_line(word: Vec<u8>) {
            let quoted = quote_word(&word);
            prop_assert!(!quoted.contains(['\n', '\r']));
            prop_assert_eq!(split_words(quoted.as_bytes()), Ok(vec![word]));
        }
    }
}
