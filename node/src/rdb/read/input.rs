//! Reads lengths, strings and times, and keeps the checksum and the offset.

use std::io::{BufRead, ErrorKind};

use crate::listpack::signed_le;
use crate::rdb::codes::prefix;
use crate::rdb::{Checksum, Problem, lzf};

pub type Result<T> = std::result::Result<T, Problem>;

pub struct Input<R> {
    source: R,
    /// How much of the source's buffer was read. It is checksummed and consumed in one go, since a
    /// CRC over a few bytes at a time is many times slower.
    unsettled: usize,
    settled: u64,
    checksum: Checksum,
    compressed: Vec<u8>,
    /// How much more compressed strings may unpack to. Each can be 88 times its size.
    unpackable_bytes: u64,
}

impl<R: BufRead> Input<R> {
    pub fn new(source: R) -> Self {
        Self::unpacking_at_most(u64::MAX, source)
    }

    pub fn unpacking_at_most(unpackable_bytes: u64, source: R) -> Self {
        let (checksum, compressed) = (Checksum::default(), Vec::new());
        Self { source, unsettled: 0, settled: 0, checksum, compressed, unpackable_bytes }
    }

    pub fn offset(&self) -> u64 {
        self.settled + self.unsettled as u64
    }

    /// The checksum of all that was read.
    pub fn checksum(&mut self) -> Result<u64> {
        self.settle()?;
        Ok(self.checksum.value())
    }

    pub fn into_inner(mut self) -> R {
        self.source.consume(self.unsettled);
        self.source
    }

    /// Consumes from the source all that was read.
    pub fn settle(&mut self) -> Result<()> {
        if self.unsettled > 0 {
            self.checksum.update(self.source.fill_buf()?.get(..self.unsettled).ok_or(Problem::Truncated)?);
            self.source.consume(self.unsettled);
            self.settled += std::mem::take(&mut self.unsettled) as u64;
        }
        Ok(())
    }

    /// Hands the next `wanted` bytes to `receive`, in as many pieces as they arrive in.
    #[inline]
    fn pieces(&mut self, mut wanted: u64, mut receive: impl FnMut(&[u8])) -> Result<()> {
        while wanted > 0 {
            let buffer = match self.source.fill_buf() {
                Ok([]) => return Err(Problem::Truncated),
                Ok(buffer) => buffer.get(self.unsettled..).ok_or(Problem::Truncated)?,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(error.into()),
            };
            let piece = &buffer[..wanted.min(buffer.len() as u64) as usize];
            receive(piece);
            self.unsettled += piece.len();
            wanted -= piece.len() as u64;
            if wanted > 0 {
                self.settle()?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (mut array, mut filled) = ([0; N], 0);
        self.pieces(N as u64, |piece| {
            array[filled..filled + piece.len()].copy_from_slice(piece);
            filled += piece.len();
        })?;
        Ok(array)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        let mut byte = 0;
        self.pieces(1, |piece| byte = piece.first().copied().unwrap_or(byte))?;
        Ok(byte)
    }

    /// Appends the next `length` bytes to `out`, which grows only as they arrive.
    #[inline]
    pub fn bytes(&mut self, length: u64, out: &mut Vec<u8>) -> Result<()> {
        self.pieces(length, |piece| out.extend_from_slice(piece))
    }

    /// Milliseconds since 1970, or `None` for a negative number.
    pub fn time(&mut self) -> Result<Option<u64>> {
        Ok(i64::from_le_bytes(self.array()?).try_into().ok())
    }

    pub fn length(&mut self) -> Result<u64> {
        let first = self.byte()?;
        self.length_from(first)
    }

    pub fn skip_lengths(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| self.length().map(drop))
    }

    #[inline]
    fn length_from(&mut self, first: u8) -> Result<u64> {
        Ok(match first {
            0..0x40 => first.into(),
            0x40..0x80 => u16::from_be_bytes([first & 0x3F, self.byte()?]).into(),
            prefix::LENGTH_32 => u32::from_be_bytes(self.array()?).into(),
            prefix::LENGTH_64 => u64::from_be_bytes(self.array()?),
            _ => return Err(Problem::Damaged("a length has an unknown encoding")),
        })
    }

    /// Replaces the content of `out` with the next string.
    pub fn string<'b>(&mut self, out: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        out.clear();
        match self.byte()? {
            prefix::INTEGER_8 => self.integer::<1>(out)?,
            prefix::INTEGER_16 => self.integer::<2>(out)?,
            prefix::INTEGER_32 => self.integer::<4>(out)?,
            prefix::COMPRESSED => self.decompress(out)?,
            first => {
                let length = self.length_from(first)?;
                self.bytes(length, out)?;
            }
        }
        Ok(out)
    }

    pub fn owned_string(&mut self) -> Result<Vec<u8>> {
        let mut string = Vec::new();
        self.string(&mut string)?;
        string.shrink_to_fit();
        Ok(string)
    }

    fn integer<const N: usize>(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let number = signed_le(&self.array::<N>()?);
        out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        Ok(())
    }

    fn decompress(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let (compressed_length, length) = (self.length()?, self.length()?);
        self.unpackable_bytes = self.unpackable_bytes.checked_sub(length).ok_or(Problem::TooLarge)?;
        let mut compressed = std::mem::take(&mut self.compressed);
        compressed.clear();
        self.bytes(compressed_length, &mut compressed)?;
        lzf::decompress(&compressed, length, out)
            .ok_or(Problem::Damaged("a compressed string is malformed"))?;
        self.compressed = compressed;
        Ok(())
    }
}
