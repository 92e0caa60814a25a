use std::collections::BTreeMap;

use super::*;

type Model = BTreeMap<StreamId, Vec<Vec<u8>>>;

fn id(ms: u64) -> StreamId {
    StreamId { ms, seq: 0 }
}

fn stream_of(count: u64) -> Stream {
    let mut stream = Stream::default();
    (1..=count).for_each(|ms| stream.entries.append(id(ms), [b"name".as_slice(), b"value"].into_iter()));
    stream
}

fn owned(entry: Entry) -> (StreamId, Vec<Vec<u8>>) {
    let texts = entry.fields.flat_map(|(name, value)| [name, value]);
    (entry.id, texts.map(|text| text.text(&mut itoa::Buffer::new()).to_vec()).collect())
}

fn change_at_random(entries: &mut Entries, model: &mut Model, random: &mut fastrand::Rng) {
    let last = entries.history.last_id;
    let some_id = model.keys().nth(random.usize(..=model.len())).copied().unwrap_or(last);
    match random.u8(..100) {
        0..75 => {
            let next = StreamId { ms: last.ms + 1, seq: random.u64(..) >> random.u8(..64) };
            let next = if random.bool() { next } else { last.successor().unwrap() };
            let texts = [b"a".to_vec(), b"-5".to_vec(), b"".to_vec(), vec![b'x'; 200]];
            let fields: Vec<_> =
                (0..2 * random.usize(1..3)).map(|_| texts[random.usize(..4)].clone()).collect();
            entries.append(next, fields.iter().map(Vec::as_slice));
            model.insert(next, fields);
        }
        75..99 => assert_eq!(entries.delete(some_id), model.remove(&some_id).is_some()),
        _ => {
            let kept = model.split_off(&some_id);
            let keep = if random.bool() { Keep::From(some_id) } else { Keep::Newest(kept.len() as u64) };
            assert_eq!(entries.trim(Trim { keep, approximate: false, limit: None }), model.len());
            *model = kept;
        }
    }
}

#[test]
fn entries_behave_as_an_ordered_map() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut entries, mut model) = (Entries::default(), Model::new());
    for _ in 0..3000 {
        change_at_random(&mut entries, &mut model, &mut random);
        assert_eq!(entries.len(), model.len());
        assert_eq!(entries.first_id(), model.keys().next().copied().unwrap_or_default());
        let start = random.u64(..=entries.history.last_id.ms);
        let (start, end) = (id(start), id(start + random.u64(..40)));
        let expected = model.range(start..=end).map(|(id, fields)| (*id, fields.clone()));
        assert!(entries.range(start, end).map(owned).eq(expected.clone()));
        assert!(entries.range_reversed(start, end).map(owned).eq(expected.rev()));
    }
}

#[test]
fn approximate_trimming_removes_whole_blocks_up_to_its_limit() {
    let mut stream = stream_of(450);
    let trim = |limit| Trim { keep: Keep::Newest(120), approximate: true, limit };
    assert_eq!(stream.entries.trim(trim(Some(199))), 100);
    assert_eq!(stream.entries.trim(trim(None)), 200);
    assert_eq!(stream.entries.first_id(), id(301));
}

#[test]
fn the_id_of_a_deleted_entry_can_be_used_again_after_winding_back() {
    let mut entries = stream_of(3).entries;
    assert!(entries.delete(id(3)) && entries.delete(id(2)));
    entries.history.last_id = id(1);
    entries.append(id(2), [b"a".as_slice(), b"b"].into_iter());
    let mut listpack = Vec::new();
    entries.blocks().for_each(|block| block.write_listpack(&mut listpack));
    let block = Block::from_listpack(id(1), &listpack).unwrap();
    assert!(block.entries().map(|entry| entry.id).eq([id(1), id(2)]));
}

#[test]
fn lag_is_unknown_only_while_a_deletion_lies_ahead() {
    let mut entries = stream_of(5).entries;
    let mut cursor = Cursor::default();
    assert_eq!(cursor.lag(&entries), Some(5));
    cursor.advance(id(1), &entries);
    assert_eq!((cursor.entries_read, cursor.lag(&entries)), (Some(1), Some(4)));
    entries.delete(id(3));
    assert_eq!(cursor.lag(&entries), None);
    [2, 4, 5].into_iter().for_each(|ms| cursor.advance(id(ms), &entries));
    assert_eq!((cursor.entries_read, cursor.lag(&entries)), (Some(5), Some(0)));
}

#[test]
fn a_pending_entry_has_one_owner() {
    let mut group = Group::default();
    for consumer in [b"first", b"other"] {
        group.add_consumer(consumer, 0);
        group.assign(id(1), consumer, Delivery { at_ms: 0, count: 1 });
    }
    assert_eq!(group.remove_consumer(b"first"), Some(0));
    assert_eq!(group.remove_consumer(b"other"), Some(1));
    assert!(group.pending().is_empty());
}

#[test]
fn an_emptied_stream_accounts_for_no_memory() {
    let mut stream = stream_of(1000);
    stream.add_group(b"group", Group::default());
    let before = stream.allocated_bytes();
    stream.change_group(b"group", |group, _| group.add_consumer(b"consumer", 0));
    assert!(stream.allocated_bytes() > before);
    stream.remove_group(b"group");
    stream.entries.trim(Trim { keep: Keep::Newest(0), approximate: false, limit: None });
    assert_eq!(stream.allocated_bytes(), 0);
}
