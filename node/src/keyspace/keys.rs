//! A command's view of its keys: lookups, changes, and expiry on the way.

use super::db::next_due;
use super::journal::Unsettled;
use super::recency::{Recency, Usage};
use super::shard::shard_of;
use super::{Db, Entry, Happening, Journal, Kind, Locked, WrongType, reclaim};
use crate::table::hash;
use crate::value::{Hash, LiveHash, Value, ValueMut, ValueRef};

/// What a lookup does about a deadline that has passed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expiry {
    /// A primary removes the key and logs that.
    Remove,
    /// A replica's clients see it gone, but it stays until the primary removes it.
    Hide,
    /// The primary's commands, and those of a log being replayed, see it live.
    Ignore,
}

pub struct Keys<'a> {
    pub(super) shards: Locked<'a>,
    pub journal: &'a mut Journal,
    pub(super) db: usize,
    now_ms: u64,
    expiry: Expiry,
}

impl<'a> Keys<'a> {
    #[inline]
    pub fn new(shards: Locked<'a>, journal: &'a mut Journal, db: usize, now_ms: u64, expiry: Expiry) -> Self {
        Self { shards, journal, db, now_ms, expiry }
    }

    /// The selected database.
    pub fn db(&self) -> usize {
        self.db
    }

    /// Selects another database for the lookups that follow. The caller checks the number.
    pub fn select(&mut self, db: usize) {
        self.db = db;
    }

    /// Unix time. It stands still through a command, a transaction or a script.
    pub fn now_ms(&self) -> u64 {
        self.now_ms
    }

    pub fn expiry(&self) -> Expiry {
        self.expiry
    }

    /// Deadlines before this have passed.
    #[inline]
    pub(super) fn horizon_ms(&self) -> u64 {
        if self.expiry == Expiry::Ignore { 0 } else { self.now_ms }
    }

    #[inline]
    fn db_of(&mut self, hash: u64) -> &mut Db {
        self.shards.shard(shard_of(hash)).db_mut(self.db)
    }

    /// Looks a key up without counting that as a use.
    pub fn peek(&mut self, key: &[u8]) -> Option<&Entry> {
        self.look_up(key, false)
    }

    /// Looks a key up for a reading command: counts the hit or miss, and notes the use.
    #[inline]
    pub fn read(&mut self, key: &[u8]) -> Option<&Entry> {
        self.look_up(key, true)
    }

    #[inline]
    pub fn read_as<T: Kind>(&mut self, key: &[u8]) -> Result<Option<&T::Ref>, WrongType> {
        self.read(key).map(|entry| T::of(entry.value())).transpose()
    }

    #[inline]
    pub fn read_string(&mut self, key: &[u8]) -> Result<Option<&[u8]>, WrongType> {
        self.read_as::<Vec<u8>>(key)
    }

    /// A hash without the expired fields that a replica still holds.
    #[inline]
    pub fn read_hash(&mut self, key: &[u8]) -> Result<Option<LiveHash<'_>>, WrongType> {
        let horizon_ms = self.horizon_ms();
        Ok(self.read_as::<Hash>(key)?.map(|hash| LiveHash::new(hash, horizon_ms)))
    }

    /// Reads several keys at once, for commands that combine their values.
    pub fn read_many(&mut self, keys: &[&[u8]]) -> Vec<Option<ValueRef<'_>>> {
        let live: Vec<Option<u64>> = keys.iter().map(|key| self.read(key).map(|_| hash(key))).collect();
        let mut indexes: Vec<usize> = live.iter().flatten().map(|&hash| shard_of(hash)).collect();
        indexes.sort_unstable();
        indexes.dedup();
        let (db, shards) = (self.db, self.shards.shards(&indexes));
        let find = |(key, hash): (&&[u8], Option<u64>)| {
            let shard = shards[indexes.binary_search(&shard_of(hash?)).ok()?];
            shard.dbs()[db].table().find(hash?, |entry| entry.key() == *key).map(Entry::value)
        };
        keys.iter().zip(live).map(find).collect()
    }

    #[inline]
    fn look_up(&mut self, key: &[u8], is_use: bool) -> Option<&Entry> {
        let hash = hash(key);
        let found = if self.is_due(hash, key) && self.expiry == Expiry::Hide {
            let (now_ms, db) = (self.now_ms, self.shards.shard(shard_of(hash)).db_mut(self.db));
            db.find(hash, key).filter(|entry| !is_gone(entry, now_ms))
        } else {
            self.expire_if_due(hash, key);
            self.shards.shard(shard_of(hash)).db_mut(self.db).find(hash, key)
        };
        match found {
            Some(entry) if is_use => {
                self.journal.hits += 1;
                self.journal.recency.note_use(entry.usage_mut(), self.now_ms);
                Some(entry)
            }
            None if is_use => {
                self.journal.misses += 1;
                if self.journal.verbose {
                    self.journal.happenings.push((Happening::Missed, self.db, key.to_vec()));
                }
                None
            }
            found => found.map(|entry| &*entry),
        }
    }

    #[inline]
    fn is_due(&mut self, hash: u64, key: &[u8]) -> bool {
        let horizon = self.horizon_ms();
        let db = self.db_of(hash);
        db.may_be_due(horizon)
            && db.find(hash, key).and_then(|entry| next_due(entry)).is_some_and(|due| due < horizon)
    }

    #[inline]
    fn expire_if_due(&mut self, hash: u64, key: &[u8]) {
        if self.is_due(hash, key) {
            self.expire(hash, key, usize::MAX);
        }
    }

    /// Removes a key that is due, or up to `max_fields` of its fields that are.
    #[cold]
    pub(super) fn expire(&mut self, hash: u64, key: &[u8], max_fields: usize) {
        let (number, now_ms) = (self.db, self.now_ms);
        self.journal.written.push(hash);
        let db = self.shards.shard(shard_of(hash)).db_mut(number);
        let is_over = |entry: &Entry| entry.key() == key && entry.deadline().is_some_and(|at| at < now_ms);
        if let Some(entry) = db.remove(hash, is_over) {
            reclaim::entry(entry);
            self.journal.effects.add(number, &[b"DEL", key]);
            self.journal.happenings.push((Happening::Expired, number, key.to_vec()));
        } else if let Some(ValueMut::Hash(fields)) = db.find_to_change(hash, key).map(Entry::value_mut) {
            let mut command = vec![b"HDEL".to_vec(), key.to_vec()];
            command.extend(fields.remove_due(now_ms, max_fields));
            self.journal.effects.add(number, &command);
            self.journal.happenings.push((Happening::FieldsExpired, number, key.to_vec()));
            self.settle_one(&Unsettled { db: number, hash, was_due: Some(0) });
        }
    }

    /// Expires the key if it is due, and notes that it is about to change.
    #[inline]
    fn open(&mut self, key: &[u8]) -> u64 {
        let hash = hash(key);
        self.expire_if_due(hash, key);
        self.journal.written.push(hash);
        hash
    }

    /// The value, for changing. A collection that is left empty loses its key when the command ends.
    #[inline]
    pub fn write_as<T: Kind>(&mut self, key: &[u8]) -> Result<Option<&mut T>, WrongType> {
        let hash = self.open(key);
        self.lend(hash, key)
    }

    /// As [`Self::write_as`], with an empty value for a missing key.
    #[inline]
    pub fn write_or_create<T: Kind>(&mut self, key: &[u8]) -> Result<&mut T, WrongType> {
        let hash = self.open(key);
        if self.db_of(hash).find(hash, key).is_none() {
            self.store(hash, Entry::new(key, T::default().into_value(), None));
        }
        self.lend(hash, key)?.ok_or(WrongType)
    }

    #[inline]
    fn lend<T: Kind>(&mut self, hash: u64, key: &[u8]) -> Result<Option<&mut T>, WrongType> {
        let db = self.shards.shard(shard_of(hash)).db_mut(self.db);
        let Some(entry) = db.find_to_change(hash, key) else { return Ok(None) };
        T::of(entry.value())?;
        self.journal.recency.note_use(entry.usage_mut(), self.now_ms);
        self.journal.unsettled.push(Unsettled { db: self.db, hash, was_due: next_due(entry) });
        T::of_mut(entry.value_mut()).map(Some)
    }

    /// Stores a string in place of whatever the key held.
    #[inline]
    pub fn set_string(&mut self, key: &[u8], string: &[u8], deadline: Option<u64>) {
        let (hash, now_ms, recency) = (self.open(key), self.now_ms, self.journal.recency);
        match deadline.is_none().then(|| self.db_of(hash).overwrite(hash, key, string)).flatten() {
            Some(entry) => recency.note_use(entry.usage_mut(), now_ms),
            None => self.store(hash, Entry::string(key, string, deadline)),
        }
    }

    /// Stores a value, which is no empty collection, in place of whatever the key held.
    pub fn insert(&mut self, key: &[u8], value: Value, deadline: Option<u64>) {
        let hash = self.open(key);
        self.store(hash, Entry::new(key, value, deadline));
    }

    fn store(&mut self, hash: u64, mut entry: Entry) {
        *entry.usage_mut() = self.usage_after_store(hash, entry.key());
        let key = self.journal.verbose.then(|| entry.key().to_vec());
        if let (true, Some(key)) = (self.db_of(hash).insert(hash, entry), key) {
            self.journal.happenings.push((Happening::Created, self.db, key));
        }
    }

    /// A key that is overwritten keeps its count of uses.
    #[inline]
    fn usage_after_store(&mut self, hash: u64, key: &[u8]) -> Usage {
        let (recency, now_ms) = (self.journal.recency, self.now_ms);
        if !matches!(recency, Recency::Time)
            && let Some(old) = self.db_of(hash).find(hash, key)
        {
            recency.note_use(old.usage_mut(), now_ms);
            return old.usage();
        }
        Usage::first(now_ms)
    }

    /// Does nothing if the key is missing.
    pub fn set_usage(&mut self, key: &[u8], usage: Usage) {
        if let Some(entry) = self.db_of(hash(key)).find(hash(key), key) {
            *entry.usage_mut() = usage;
        }
    }

    /// Does nothing if the key is missing.
    pub fn set_deadline(&mut self, key: &[u8], deadline: Option<u64>) {
        let hash = self.open(key);
        self.db_of(hash).set_deadline(hash, key, deadline);
    }

    /// Removes the key and hands over what it held.
    pub fn take(&mut self, key: &[u8]) -> Option<Entry> {
        let hash = self.open(key);
        self.db_of(hash).remove(hash, |entry| entry.key() == key)
    }

    /// False if the key was missing.
    pub fn remove(&mut self, key: &[u8]) -> bool {
        self.take(key).map(reclaim::entry).is_some()
    }

    /// Catches up with the values that were lent out for changing. The engine calls it after each command.
    #[inline]
    pub fn settle(&mut self) {
        while let Some(unsettled) = self.journal.unsettled.pop() {
            self.settle_one(&unsettled);
        }
    }

    fn settle_one(&mut self, &Unsettled { db, hash, was_due }: &Unsettled) {
        if let Some(emptied) = self.shards.shard(shard_of(hash)).db_mut(db).settle(hash, was_due) {
            self.journal.happenings.push((Happening::Emptied, db, emptied.key().to_vec()));
        }
    }
}

/// Whether nothing of the entry is left to show: its deadline has passed, or that of each of its fields.
pub(super) fn is_gone(entry: &Entry, now_ms: u64) -> bool {
    next_due(entry).is_some_and(|due| due < now_ms)
        && (entry.deadline().is_some_and(|at| at < now_ms)
            || Hash::of(entry.value()).is_ok_and(|fields| fields.is_all_due(now_ms)))
}
