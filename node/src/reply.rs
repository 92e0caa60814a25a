//! Writes replies in the protocol version that the client chose.

use standfast_wire::resp::{write_bulk, write_header};

use crate::number::format_f64;

/// Replies that have yet to be sent. A type that RESP2 lacks is written as Redis writes it there.
#[derive(Default)]
pub struct Reply {
    bytes: Vec<u8>,
    resp3: bool,
}

/// The place of an aggregate's header, while its length is not yet known.
#[must_use]
pub struct Deferred(usize);

impl Reply {
    pub fn new(resp3: bool) -> Self {
        Self { bytes: Vec::new(), resp3 }
    }

    pub fn is_resp3(&self) -> bool {
        self.resp3
    }

    pub fn set_resp3(&mut self, resp3: bool) {
        self.resp3 = resp3;
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn bytes_mut(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Appends bytes that are RESP already.
    #[inline]
    pub fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    #[inline]
    pub fn ok(&mut self) {
        self.raw(b"+OK\r\n");
    }

    pub fn simple(&mut self, text: &str) {
        self.line(b'+', text);
    }

    /// `text` starts with its code, such as `ERR`.
    pub fn error(&mut self, text: &str) {
        self.line(b'-', text);
    }

    /// Line breaks become spaces: the text may quote a client, and must stay one reply.
    fn line(&mut self, marker: u8, text: &str) {
        self.bytes.push(marker);
        self.bytes.extend(text.bytes().map(|byte| if matches!(byte, b'\r' | b'\n') { b' ' } else { byte }));
        self.raw(b"\r\n");
    }

    #[inline]
    pub fn integer(&mut self, number: i64) {
        write_header(&mut self.bytes, b':', number);
    }

    #[inline]
    pub fn count(&mut self, count: usize) {
        self.integer(count as i64);
    }

    #[inline]
    pub fn bulk(&mut self, bytes: impl AsRef<[u8]>) {
        write_bulk(&mut self.bytes, bytes.as_ref());
    }

    #[inline]
    pub fn bulk_or_null(&mut self, bytes: Option<impl AsRef<[u8]>>) {
        match bytes {
            Some(bytes) => self.bulk(bytes),
            None => self.null(),
        }
    }

    /// An array of strings.
    pub fn bulks<B: AsRef<[u8]>>(&mut self, items: impl IntoIterator<Item = B, IntoIter: ExactSizeIterator>) {
        let items = items.into_iter();
        self.array(items.len());
        items.for_each(|item| self.bulk(item));
    }

    /// An array of simple strings, as the HELP subcommands give.
    pub fn lines(&mut self, lines: &[&str]) {
        self.array(lines.len());
        lines.iter().for_each(|line| self.simple(line));
    }

    pub fn null(&mut self) {
        self.raw(if self.resp3 { b"_\r\n" } else { b"$-1\r\n" });
    }

    pub fn null_array(&mut self) {
        self.raw(if self.resp3 { b"_\r\n" } else { b"*-1\r\n" });
    }

    pub fn double(&mut self, number: f64) {
        let start = self.defer();
        format_f64(number, &mut self.bytes);
        if self.resp3 {
            self.bytes.insert(start.0, b',');
        } else {
            self.insert_header(&start, b'$', self.bytes.len() - start.0);
        }
        self.raw(b"\r\n");
    }

    /// Text for people to read, as INFO gives.
    pub fn verbatim(&mut self, text: &str) {
        if !self.resp3 {
            return self.bulk(text);
        }
        write_header(&mut self.bytes, b'=', text.len() as i64 + 4);
        self.raw(b"txt:");
        self.raw(text.as_bytes());
        self.raw(b"\r\n");
    }

    #[inline]
    pub fn array(&mut self, len: usize) {
        write_header(&mut self.bytes, b'*', len as i64);
    }

    pub fn set(&mut self, len: usize) {
        write_header(&mut self.bytes, if self.resp3 { b'~' } else { b'*' }, len as i64);
    }

    pub fn push(&mut self, len: usize) {
        write_header(&mut self.bytes, if self.resp3 { b'>' } else { b'*' }, len as i64);
    }

    pub fn map(&mut self, pairs: usize) {
        if self.resp3 { write_header(&mut self.bytes, b'%', pairs as i64) } else { self.array(pairs * 2) }
    }

    /// Starts an array whose length [`Self::finish_array`] gives later.
    pub fn defer(&mut self) -> Deferred {
        Deferred(self.bytes.len())
    }

    pub fn finish_array(&mut self, start: Deferred, len: usize) {
        self.insert_header(&start, b'*', len);
    }

    fn insert_header(&mut self, start: &Deferred, marker: u8, len: usize) {
        let end = self.bytes.len();
        write_header(&mut self.bytes, marker, len as i64);
        let header_len = self.bytes.len() - end;
        self.bytes[start.0..].rotate_right(header_len);
    }
}
