//! Writes the lines of INFO.

use std::fmt::{Display, Write};

#[derive(Default)]
pub struct Section {
    text: String,
}

impl Section {
    /// Starts the next section.
    pub fn title(&mut self, name: &str) {
        if !self.text.is_empty() {
            self.text.push_str("\r\n");
        }
        let (first, rest) = name.split_at(if name == "cpu" { name.len() } else { 1 });
        let _ = write!(self.text, "# {}{rest}\r\n", first.to_ascii_uppercase());
    }

    /// Line breaks become spaces: a name or a value may come from a user, and must stay one line.
    pub fn field(&mut self, name: impl Display, value: impl Display) {
        self.text.push_str(&format!("{name}:{value}").replace(['\r', '\n'], " "));
        self.text.push_str("\r\n");
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_cannot_add_a_line() {
        let mut section = Section::default();
        section.title("server");
        section.field("host", "a\r\nrole:master");
        assert_eq!(section.text(), "# Server\r\nhost:a  role:master\r\n");
    }
}
