//! A value in each encoding of the RDB format, in parts that can change while the sizes around them stay right.

use standfast_node::listpack::{self, Element};

use self::Part::{Compressed, Id, Intset, Length, Listpack, Text, Time, Ziplist};
use super::{Mutator, words};

#[derive(Clone)]
enum Part {
    Length(u64),
    /// Or any other eight bytes.
    Time(u64),
    Id(Vec<u64>),
    Text(Vec<u8>),
    Compressed(Vec<u8>),
    Listpack(Vec<Vec<u8>>),
    Ziplist(Vec<Vec<u8>>),
    Intset(Vec<u64>),
}

#[derive(Clone)]
pub struct Sample {
    pub kind: u8,
    parts: Vec<Part>,
}

const FAR_MS: u64 = 1 << 44;

fn text(text: &str) -> Part {
    Text(text.into())
}

pub fn samples() -> Vec<Sample> {
    let (listpack, ziplist) = (|line| Listpack(words(line)), |line| Ziplist(words(line)));
    let score = |score: f64| Time(score.to_bits());
    let (a, b) = (|| text("a"), || text("b"));
    let samples = [
        (0, vec![Compressed(b"ab".repeat(30))]),
        (0, vec![Text(b"HYLL\x01\0\0\0\0\0\0\0\0\0\0\x80\x40\x63\x84\x7F\x9A".into())]),
        (1, vec![Length(2), a(), text("7")]),
        (2, vec![Length(2), a(), text("7")]),
        (4, vec![Length(2), a(), text("7"), b(), b()]),
        (5, vec![Length(2), a(), score(1.0), b(), score(-0.0)]),
        (10, vec![ziplist("a 7 b")]),
        (11, vec![Intset(vec![1, 7, 300])]),
        (12, vec![ziplist("a 1 b 2.5")]),
        (13, vec![ziplist("a 7 b c")]),
        (14, vec![Length(2), ziplist("a 7"), ziplist("b")]),
        (16, vec![listpack("a 7 b c")]),
        (17, vec![listpack("a 1 b 2.5")]),
        (18, vec![Length(2), Length(2), listpack("a 7"), Length(1), b()]),
        (20, vec![listpack("a 7 b")]),
        (24, vec![Time(FAR_MS), Length(2), Length(1), a(), text("7"), Length(0), b(), b()]),
        (25, vec![Time(FAR_MS), listpack("a 7 17592186044416 b c 0")]),
    ];
    // Streams have by far the most parts, and so come several times.
    let streams = [15, 19, 21].repeat(5).into_iter().map(|kind| (kind, stream(kind)));
    samples.into_iter().chain(streams).map(|(kind, parts)| Sample { kind, parts }).collect()
}

/// The entries 1-0, 3-0 and 5-0, a deleted 2-0, and a group that has the first two pending.
fn stream(kind: u8) -> Vec<Part> {
    let base = |ms: u64| Text([ms, 0].map(u64::to_be_bytes).concat());
    let lengths = |numbers: &[u64]| numbers.iter().copied().map(Length).collect::<Vec<_>>();
    let since = |first: u8, parts: Vec<Part>| if kind >= first { parts } else { Vec::new() };
    let pending = |ms| vec![Id(vec![ms, 0]), Time(1000), Length(1)];
    [
        vec![Length(2), base(1), Listpack(words("2 1 1 a 0  2 0 0 x 4  3 1 0 y 4  0 2 0 1 b z 6"))],
        vec![base(5), Listpack(words("1 0 1 a 0  2 0 0 x 4"))],
        lengths(&[3, 5, 0]),
        since(19, lengths(&[1, 0, 2, 0, 4])),
        vec![Length(1), text("g"), Length(3), Length(0)],
        since(19, lengths(&[3])),
        [lengths(&[2]), pending(1), pending(3)].concat(),
        vec![Length(1), text("c"), Time(1000)],
        since(21, vec![Time(1000)]),
        vec![Length(2), Id(vec![1, 0]), Id(vec![3, 0])],
    ]
    .concat()
}

impl Sample {
    pub fn mutate(&mut self, mutator: &mut Mutator) {
        mutator.list(&mut self.parts, |mutator, part| match part {
            Length(number) | Time(number) => *number = mutator.number(*number),
            Id(numbers) | Intset(numbers) => mutator.list(numbers, |mutator, it| *it = mutator.number(*it)),
            Text(text) | Compressed(text) => mutator.word(text),
            Listpack(elements) | Ziplist(elements) => mutator.list(elements, Mutator::word),
        });
    }

    /// Without its kind.
    pub fn encode(&self) -> Vec<u8> {
        self.parts.iter().flat_map(encode).collect()
    }
}

pub fn length(length: u64) -> Vec<u8> {
    if length < 64 { vec![length as u8] } else { [&[0x81], &length.to_be_bytes()[..]].concat() }
}

pub fn string(bytes: &[u8]) -> Vec<u8> {
    [&length(bytes.len() as u64), bytes].concat()
}

fn encode(part: &Part) -> Vec<u8> {
    match part {
        Length(number) => length(*number),
        Time(number) => number.to_le_bytes().into(),
        Id(halves) => halves.iter().flat_map(|half| half.to_be_bytes()).collect(),
        Text(text) => string(text),
        Compressed(text) => {
            let packed = lzf::compress(text).unwrap_or_default();
            [vec![0xC3], length(packed.len() as u64), length(text.len() as u64), packed].concat()
        }
        Listpack(elements) => {
            let (mut body, mut packed) = (Vec::new(), Vec::new());
            elements.iter().for_each(|element| Element::of(element).write(&mut body));
            listpack::write(&mut packed, elements.len(), &[&body]);
            string(&packed)
        }
        Ziplist(elements) => {
            let entry = |text: &Vec<u8>| [&[0, 0x80], &(text.len() as u32).to_be_bytes()[..], text].concat();
            let body: Vec<u8> = elements.iter().flat_map(entry).collect();
            let (size, count) = (body.len() as u32 + 11, elements.len() as u16);
            string(&[&size.to_le_bytes()[..], &[0; 4], &count.to_le_bytes(), &body, &[0xFF]].concat())
        }
        Intset(numbers) => {
            let head = [8, numbers.len() as u32].map(u32::to_le_bytes).concat();
            string(
                &head.into_iter().chain(numbers.iter().flat_map(|it| it.to_le_bytes())).collect::<Vec<_>>(),
            )
        }
    }
}
