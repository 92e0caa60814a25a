use std::io::{BufRead, BufReader, Read};

use fastrand::Rng;

use super::*;
use crate::value::stream::{Cursor, Delivery, Group, StreamId};
use crate::value::{Hash, List, Stream, Value, ValueRef};

/// Values in the encodings of Redis 8.2, and what they hold.
const PACKED: [(&[u8], &str); 7] = [
    (b"\x0B\x0C\x02\0\0\0\x02\0\0\0\xFE\xFF\x07\0", "set -2,7"),
    (b"\x14\x0C\x0C\0\0\0\x02\0\x81a\x02\x07\x01\xFF", "set 7,a"),
    (b"\x11\x0F\x0F\0\0\0\x02\0\x81a\x02\x831.5\x04\xFF", "zset a=1.5"),
    (b"\x10\x0C\x0C\0\0\0\x02\0\x81a\x02\x07\x01\xFF", "hash a=7@None"),
    (b"\x19\x09\0\0\0\0\0\0\0\x0E\x0E\0\0\0\x03\0\x81a\x02\x07\x01\x09\x01\xFF", "hash a=7@Some(9)"),
    (b"\x12\x02\x02\x0C\x0C\0\0\0\x02\0\x81a\x02\x07\x01\xFF\x01\x01z", "list a,7,z"),
    (b"\x00\xC3\x05\x0A\x00a\xE0\x00\x00", "string aaaaaaaaaa"),
];

/// The same for encodings that no server writes any more.
const RETIRED: [(&[u8], &str); 4] = [
    (b"\x09\x09\x01\x01a\x01\x02b??\xFF", "hash a=b@None"),
    (b"\x0A\x15\x15\0\0\0\x0F\0\0\0\x03\0\0\x01a\x03\xF8\x02\xF0\xFF\xFF\xFF\xFF", "list a,7,-1"),
    (b"\x03\x02\x01a\x032.5\x01b\xFF", "zset b=-inf,a=2.5"),
    (b"\x16\x02\x09\x01a\x01b\x00\x01c\x01d", "hash a=b@Some(9),c=d@None"),
];

fn describe(value: ValueRef) -> String {
    let text = |bytes: &[u8]| bytes.escape_ascii().to_string();
    let mut parts: Vec<String> = match value {
        ValueRef::String(string) => vec![text(string)],
        ValueRef::List(list) => list.iter().map(|element| text(&element)).collect(),
        ValueRef::Set(set) => set.iter().map(|member| text(&member)).collect(),
        ValueRef::SortedSet(set) => {
            set.iter().map(|(member, score)| format!("{}={score}", text(&member))).collect()
        }
        ValueRef::Hash(hash) => hash
            .iter()
            .map(|field| format!("{}={}@{:?}", text(&field.name), text(&field.value), field.deadline))
            .collect(),
        ValueRef::Stream(stream) => {
            let entries = stream.entries.range(StreamId::ZERO, StreamId::MAX);
            let entries =
                entries.map(|entry| format!("{:?} {:?}", entry.id, entry.fields.collect::<Vec<_>>()));
            entries.chain([format!("{:?} {:?}", stream.entries.history, stream.groups())]).collect()
        }
    };
    if matches!(value, ValueRef::Set(_) | ValueRef::Hash(_)) {
        parts.sort();
    }
    format!("{} {}", value.type_name(), parts.join(","))
}

fn random_string(random: &mut Rng) -> Vec<u8> {
    match random.u8(..3) {
        0 => (random.i64(..) >> random.u8(..64)).to_string().into_bytes(),
        1 => (0..random.usize(..80)).map(|_| random.u8(..)).collect(),
        _ => b"ab".repeat(random.usize(..200) >> random.u8(..8)),
    }
}

fn random_stream(random: &mut Rng, size: usize) -> Stream {
    let mut stream = Stream::default();
    let mut group = Group::new(Cursor { last_id: StreamId::MAX, entries_read: random.bool().then_some(3) });
    for ms in 1..size as u64 {
        let id = StreamId { ms, seq: random.u64(..) };
        let (name, value) = ([random.u8(..2)], random_string(random));
        stream.entries.append(id, [name.as_slice(), &value].into_iter());
        group.add_consumer(&name, 5);
        group.mark_seen(&name, 5, Some(5));
        group.assign(id, &name, Delivery { at_ms: ms, count: random.u64(..9) });
        if random.bool() {
            stream.entries.delete(id);
        }
    }
    stream.add_group(b"group", group);
    stream
}

fn random_value(random: &mut Rng, max_size: usize) -> Value {
    let size = random.usize(1..=max_size);
    let strings: Vec<_> = (0..size).map(|_| random_string(random)).collect();
    match random.u8(..7) {
        0 => Value::String(strings.concat()),
        1 => {
            let mut list = List::default();
            strings.iter().for_each(|element| list.push_back(element));
            Value::List(list)
        }
        2 => Value::Set(strings.iter().collect()),
        3 => Value::SortedSet(
            strings.iter().map(|member| (member, 1.0 / f64::from(random.i8(-3..9)))).collect(),
        ),
        4 => Value::Stream(Box::new(random_stream(random, size))),
        choice => {
            let mut hash = Hash::default();
            for name in &strings {
                let deadline = (choice == 5 && random.bool()).then(|| random.u64(1..1 << 46));
                hash.insert(name, &random_string(random), deadline);
            }
            Value::Hash(hash)
        }
    }
}

fn finish(mut file: Vec<u8>) -> Vec<u8> {
    let mut checksum = Checksum::default();
    checksum.update(&file);
    file.extend(checksum.trailer());
    file
}

/// A file, and a line for each of its items.
fn random_file(random: &mut Rng, max_size: usize) -> (Vec<u8>, Vec<String>) {
    let values: Vec<_> = (0..4).map(|_| random_value(random, max_size)).collect();
    let needs = values.iter().map(|value| Needs::of(value.view())).max().unwrap().max(Needs::Redis7);
    let format = Format::lowest(needs, if random.bool() { Family::Redis } else { Family::Valkey });
    let mut file = Vec::new();
    write::header(&mut file, format);
    write::aux(&mut file, "name", b"12");
    write::function(&mut file, b"code");
    write::resize_db(&mut file, 1 << 40, 0);
    let mut lines = vec!["name=12".to_owned(), "code".to_owned(), format!("0 has {}", 1_u64 << 40)];
    for value in values {
        let (db, key, deadline) = (random.usize(..99), random_string(random), random.bool().then_some(7));
        write::select_db(&mut file, db);
        write::Encoder::new(&mut file, random.bool()).key(format, &key, value.view(), deadline);
        lines.push(format!("{db} {} {deadline:?} {}", key.escape_ascii(), describe(value.view())));
    }
    (finish(file), lines)
}

fn read_all(source: impl BufRead) -> Result<Vec<String>, Error> {
    let mut reader = Reader::new(source)?;
    let mut lines = Vec::new();
    while let Some(item) = reader.next_item()? {
        lines.push(match item {
            Item::Aux { name, value } => format!("{}={}", name.escape_ascii(), value.escape_ascii()),
            Item::Function(code) => code.escape_ascii().to_string(),
            Item::Size { db, keys } => format!("{db} has {keys}"),
            Item::Key { db, key, value, deadline_ms } => {
                let value = match &value {
                    Loaded::String(string) => ValueRef::String(string),
                    Loaded::Object(object) => object.view(),
                };
                format!("{db} {} {deadline_ms:?} {}", key.escape_ascii(), describe(value))
            }
        });
    }
    Ok(lines)
}

fn restore(payload: &[u8]) -> Result<Value, PayloadError> {
    super::restore(payload, u64::MAX)
}

fn payload_of(content: &[u8]) -> Vec<u8> {
    let checked = [content, &[12, 0]].concat();
    [checked.as_slice(), &Checksum::of(&checked).to_le_bytes()].concat()
}

#[test]
fn a_file_reads_back_in_pieces_of_any_size_and_leaves_what_follows() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let (file, lines) = random_file(&mut random, 300);
        let mut source = BufReader::with_capacity(1 << random.u8(..14), file.chain(b"next".as_slice()));
        assert_eq!(read_all(&mut source).unwrap(), lines, "seed {seed}");
        assert_eq!(std::io::read_to_string(source).unwrap(), "next");
    }
}

#[test]
fn a_dumped_value_is_restored() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let value = random_value(&mut random, 150);
        let restored = restore(&dump(value.view(), random.bool())).unwrap();
        assert_eq!(describe(restored.view()), describe(value.view()));
    }
}

#[test]
fn a_dump_has_the_bytes_that_redis_documents() {
    assert_eq!(dump(ValueRef::String(b"10"), true), b"\x00\xC0\x0A\x09\x00\xBE\x6D\x06\x89\x5A\x28\x00\x0A");
}

#[test]
fn packed_and_retired_encodings_are_read() {
    for (content, expected) in PACKED.into_iter().chain(RETIRED) {
        assert_eq!(describe(restore(&payload_of(content)).expect(expected).view()), expected);
    }
}

#[test]
fn dumped_functions_are_restored() {
    let payload = dump_functions([b"one".as_slice(), b"two"]);
    assert_eq!(restore_functions(&payload).unwrap(), [b"one", b"two"]);
    assert!(matches!(restore_functions(&payload[1..]), Err(PayloadError::Footer)));
    assert!(matches!(restore_functions(&dump(ValueRef::String(b""), false)), Err(PayloadError::Content(_))));
}

#[test]
fn a_file_that_is_cut_short_or_has_a_flipped_bit_is_refused() {
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let (mut file, _) = random_file(&mut random, 4);
        for position in Format::HEADER_BYTES..file.len() {
            let error = read_all(&file[..position]).unwrap_err();
            assert!(
                matches!(error.problem, Problem::Truncated) && error.offset == position as u64,
                "{error}"
            );
            let bit = 1 << random.u8(..8);
            file[position] ^= bit;
            assert!(read_all(file.as_slice()).is_err(), "seed {seed}, byte {position}");
            file[position] ^= bit;
        }
    }
}

#[test]
fn a_mangled_payload_is_refused_or_gives_a_value_that_can_be_saved() {
    let mut random = Rng::with_seed(1);
    let mut samples: Vec<_> =
        PACKED.into_iter().chain(RETIRED).map(|(content, _)| content.to_vec()).collect();
    for _ in 0..40 {
        let payload = dump(random_value(&mut random, 5).view(), random.bool());
        samples.push(payload[..payload.len() - 10].to_vec());
    }
    for _ in 0..50_000 {
        let mut content = samples[random.usize(..samples.len())].clone();
        for _ in 0..random.u8(1..4) {
            let position = random.usize(..content.len());
            content[position] = [random.u8(..), random.u8(..26), 0x81, 0xFF][random.usize(..4)];
        }
        if let Ok(value) = restore(&payload_of(&content)) {
            let again = restore(&dump(value.view(), false)).unwrap();
            assert_eq!(again.view().type_name(), value.view().type_name());
        }
    }
}

#[test]
fn a_claimed_length_allocates_nothing() {
    for kind in [0, 1, 2, 4, 5, 10, 15, 18] {
        let content = [&[kind, 0x81, 0x7F], [0xFF; 7].as_slice()].concat();
        assert!(matches!(restore(&payload_of(&content)), Err(PayloadError::Content(Problem::Truncated))));
    }
}

#[test]
fn a_count_of_deliveries_is_cut_to_what_a_replica_can_be_told() {
    let (mut stream, mut group) = (Stream::default(), Group::default());
    group.add_consumer(b"consumer", 0);
    group.assign(StreamId::MAX, b"consumer", Delivery { at_ms: 0, count: u64::MAX });
    stream.add_group(b"group", group);
    let Ok(Value::Stream(stream)) = restore(&dump(ValueRef::Stream(&stream), false)) else {
        panic!("no stream")
    };
    assert_eq!(stream.groups()[&b"group"[..]].pending()[&StreamId::MAX].delivery.count, i64::MAX as u64);
}

#[test]
fn hints_and_empty_collections_are_skipped() {
    let file = b"VALKEY080\xF3\x01j\x01\x02\x03\xF4\x01\x02\x03\xFD\x01\0\0\0\x02\x01e\x00\xF8\x05\xF9\x07\x00\x01k\x01v";
    assert_eq!(read_all(finish(file.to_vec()).as_slice()).unwrap(), ["0 k None string v"]);
}

#[test]
fn errors_name_their_cause_and_place() {
    let complaint = |file: &[u8]| read_all(file).err().unwrap().to_string();
    assert!(complaint(b"not a dump at all").starts_with("this is not RDB data"));
    assert!(complaint(b"REDIS0080").starts_with("the format REDIS0080 is not supported"));
    assert_eq!(
        complaint(b"REDIS0011\xF7\x81\x82\xB6\xA9\x85\xD6\xAD\x68\x0D"),
        "the data belongs to the module type 'graphdata', and modules are not supported (at byte 19)"
    );
}

#[test]
fn the_format_is_the_lowest_that_holds_the_data() {
    let formats = [Needs::Plain, Needs::Redis7, Needs::FieldDeadlines]
        .map(|needs| [Family::Redis, Family::Valkey].map(|family| Format::lowest(needs, family).to_string()));
    assert_eq!(formats, [["REDIS0009"; 2], ["REDIS0010"; 2], ["REDIS0012", "VALKEY080"]]);
}
