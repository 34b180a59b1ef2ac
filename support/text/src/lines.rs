//! A stream of text, a line at a time.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use crate::Encoding;

/// Why [`Lines::read`] stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// It has read a line feed.
    Line,
    /// The stream has no more.
    Input,
    /// It has read as much as it was allowed to.
    Limit,
}

/// Cuts a stream into lines without decoding them, so that a bad one spoils no other.
#[derive(Debug)]
pub struct Lines<R> {
    input: BufReader<Chain<Cursor<Vec<u8>>, R>>,
    encoding: Encoding,
}

impl<R: Read> Lines<R> {
    /// Finds the encoding as [`decode`](crate::decode) does, and skips any mark.
    ///
    /// # Errors
    /// If the stream cannot be read.
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start)?;
        let (encoding, rest) = Encoding::of(&start);
        let input = BufReader::with_capacity(2 << 20, Cursor::new(rest.to_vec()).chain(input));
        Ok(Self { input, encoding })
    }

    /// The stream's encoding.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Whether a line seems to have arrived, so that reading it will not wait.
    pub fn is_ready(&self) -> bool {
        self.input.buffer().contains(&b'\n')
    }

    /// Appends the next line with its line feed, or its first `limit` bytes rounded up to a code unit.
    ///
    /// # Errors
    /// If the stream cannot be read.
    pub fn read(&mut self, out: &mut Vec<u8>, limit: usize) -> io::Result<End> {
        let (start, line_feed) = (out.len(), self.encoding.line_feed());
        while let left @ 1.. = limit.saturating_sub(out.len() - start) {
            if self.input.by_ref().take(left as u64).read_until(b'\n', out)? == 0 {
                return Ok(End::Input);
            }
            // In a wide encoding that byte may be part of any character.
            let length = out.len() - start;
            if let missing @ 1.. = length.next_multiple_of(line_feed.len()) - length
                && self.input.by_ref().take(missing as u64).read_to_end(out)? < missing
            {
                return Ok(End::Input);
            }
            if out.ends_with(line_feed) {
                return Ok(End::Line);
            }
        }
        Ok(End::Limit)
    }
}
