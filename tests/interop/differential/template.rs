//! A small grammar from which commands are drawn.
//!
//! | Template | Gives |
//! |---|---|
//! | `GET`, `''`, `a\x20b` | that argument; an empty one; one with any byte in it |
//! | `m{0..9}`, `{ab*40}` | a number of the range, ends included; a text 40 times over |
//! | `{unique}` | a number from 1 to 100002 that the run has not yet seen, in no order |
//! | `$name` | a draw from the word of that name, which is a template itself |
//! | `(a b \| c)` | one of the alternatives; `(9: a \| b)` gives `a` nine times as often |
//! | `[a \| b]` | the same, or nothing half of the time |
//! | `x...` | an element one to four times; `x...200` up to 200 times |
//! | `#x...` | the same, after the number of times |
//!
//! Brackets and bars need no spaces around them. Their literals are `\x28`, `\x5b`, `\x5d`, and `\x23` for `#`.

use std::collections::HashMap;
use std::iter::Peekable;

use fastrand::Rng;
use standfast_wire::words::split_words;

pub type Command = Vec<Vec<u8>>;

pub enum Template {
    Literal(&'static str),
    Word(&'static str),
    /// Sequences, each with its weight.
    Choice(Vec<(u32, Vec<Template>)>),
    Optional(Box<Template>),
    Repeated {
        element: Box<Template>,
        most: usize,
        is_counted: bool,
    },
}

impl Template {
    pub fn parse(text: &'static str) -> Self {
        let mut tokens = tokens(text).peekable();
        let template = choice(&mut tokens);
        assert_eq!(tokens.next(), None, "unbalanced brackets in {text}");
        template
    }
}

fn tokens(text: &'static str) -> impl Iterator<Item = &'static str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || "()[]|#".contains(c)).unwrap_or(rest.len());
        let end = rest[..end].find("...").filter(|&dots| dots > 0).unwrap_or(end);
        let (token, after) = rest.split_at_checked(end.max(1))?;
        rest = after;
        Some(token)
    })
}

fn choice(tokens: &mut Peekable<impl Iterator<Item = &'static str>>) -> Template {
    let mut alternatives = Vec::new();
    loop {
        let weight =
            tokens.next_if_map(|token| token.strip_suffix(':').and_then(|n| n.parse().ok()).ok_or(token));
        alternatives.push((weight.unwrap_or(1), std::iter::from_fn(|| element(tokens)).collect()));
        if tokens.next_if_eq(&"|").is_none() {
            return Template::Choice(alternatives);
        }
    }
}

fn element(tokens: &mut Peekable<impl Iterator<Item = &'static str>>) -> Option<Template> {
    let is_counted = tokens.next_if_eq(&"#").is_some();
    let element = match tokens.next_if(|token| !["|", ")", "]"].contains(token))? {
        open @ ("(" | "[") => {
            let inside = choice(tokens);
            assert_eq!(tokens.next(), Some(if open == "(" { ")" } else { "]" }));
            if open == "(" { inside } else { Template::Optional(Box::new(inside)) }
        }
        token => match token.strip_prefix('$') {
            Some(name) if !name.is_empty() => Template::Word(name),
            _ => Template::Literal(token),
        },
    };
    Some(match tokens.next_if_map(|token| token.strip_prefix("...").ok_or(token)) {
        Some(most) => {
            Template::Repeated { element: Box::new(element), most: most.parse().unwrap_or(4), is_counted }
        }
        None => element,
    })
}

pub type Words = HashMap<&'static str, Template>;

/// The source of all chance in a run.
pub struct Dice {
    pub rng: Rng,
    last_unique: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), last_unique: 1 }
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T], weight: impl Fn(&T) -> u32) -> &'a T {
        let mut left = self.rng.u32(..items.iter().map(&weight).sum::<u32>());
        items.iter().find(|item| left.checked_sub(weight(item)).map(|less| left = less).is_none()).unwrap()
    }

    pub fn draw(&mut self, template: &Template, words: &Words, command: &mut Command) {
        match template {
            Template::Literal(text) => command.push(self.fill_in(text)),
            Template::Word(name) => {
                self.draw(
                    words.get(name).unwrap_or_else(|| panic!("no word is named {name}")),
                    words,
                    command,
                );
            }
            Template::Choice(alternatives) => {
                let (_, sequence) = self.pick(alternatives, |(weight, _)| *weight);
                sequence.iter().for_each(|element| self.draw(element, words, command));
            }
            Template::Optional(element) if self.rng.bool() => self.draw(element, words, command),
            Template::Optional(_) => {}
            Template::Repeated { element, most, is_counted } => {
                let times = self.rng.usize(1..=*most);
                command.extend(is_counted.then(|| times.to_string().into_bytes()));
                (0..times).for_each(|_| self.draw(element, words, command));
            }
        }
    }

    fn fill_in(&mut self, literal: &str) -> Vec<u8> {
        let mut text = String::new();
        let mut rest = if literal == "''" { "" } else { literal };
        while let Some((before, inside)) = rest.split_once('{') {
            let (inside, after) = inside.split_once('}').expect("a closing brace");
            text = text + before + &self.expand(inside);
            rest = after;
        }
        split_words(format!("\"{text}{rest}\"").as_bytes()).unwrap().remove(0)
    }

    fn expand(&mut self, inside_braces: &str) -> String {
        if let Some((least, most)) = inside_braces.split_once("..") {
            self.rng.i64(least.parse::<i64>().unwrap()..=most.parse().unwrap()).to_string()
        } else if let Some((text, times)) = inside_braces.rsplit_once('*') {
            text.repeat(times.parse().unwrap())
        } else {
            assert_eq!(inside_braces, "unique");
            // The powers of 2 visit every number below the prime 100003.
            self.last_unique = self.last_unique * 2 % 100_003;
            self.last_unique.to_string()
        }
    }
}

#[test]
fn templates_give_what_they_describe() {
    let words = Words::from([("pair", Template::parse(r"f{3..3} {\x20*2}"))]);
    let mut command = Command::new();
    Dice::new(1).draw(&Template::parse("A (0: no|'') #($pair)...1 [] $ {unique}"), &words, &mut command);
    assert_eq!(command, [&b"A"[..], b"", b"1", b"f3", b"  ", b"$", b"2"]);
}
