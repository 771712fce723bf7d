//! The letters and numbers of an `.nl` file, in either encoding.

use std::path::Path;

use knotwork_model::InputError;

use crate::place::Result;

pub(super) struct Cursor<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    at: usize,
    pub(super) is_binary: bool,
    pub(super) is_big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self {
            path,
            bytes,
            at: 0,
            is_binary: false,
            is_big_endian: false,
        }
    }

    pub(super) fn error(&self, message: impl AsRef<str>) -> InputError {
        let (file, message) = (self.path.display().to_string(), message.as_ref());
        match std::str::from_utf8(self.bytes) {
            Ok(text) if !self.is_binary => {
                InputError::new(message).located(&file, text, self.at.saturating_sub(1)..self.at)
            }
            _ => InputError::new(format!("{file}, byte {}: {message}", self.at)),
        }
    }

    fn truncated(&self) -> InputError {
        self.error("the file ends too soon").help("write it again")
    }

    /// The numbers on a line of the header, which is text in both encodings.
    pub(super) fn header_line(&mut self) -> Result<Vec<i64>> {
        let length = self.bytes[self.at..]
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or_else(|| self.truncated())?;
        let line = String::from_utf8_lossy(&self.bytes[self.at..self.at + length]);
        self.at += length + 1;
        Ok(line
            .split_whitespace()
            .map_while(|word| word.parse().ok())
            .collect())
    }

    fn skip_blanks(&mut self) {
        while let Some(&byte) = self.bytes.get(self.at).filter(|_| !self.is_binary) {
            match byte {
                b'#' => {
                    self.at += self.bytes[self.at..]
                        .iter()
                        .take_while(|&&byte| byte != b'\n')
                        .count()
                }
                _ if byte.is_ascii_whitespace() => self.at += 1,
                _ => break,
            }
        }
    }

    pub(super) fn is_done(&mut self) -> bool {
        self.skip_blanks();
        self.at == self.bytes.len()
    }

    pub(super) fn letter(&mut self) -> Result<u8> {
        self.skip_blanks();
        Ok(self.take::<1>()?[0])
    }

    /// The next bytes, least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.at..]
            .first_chunk::<N>()
            .ok_or_else(|| self.truncated())?;
        if self.is_big_endian {
            bytes.reverse();
        }
        self.at += N;
        Ok(bytes)
    }

    /// The next word of a text file.
    fn word(&mut self) -> Result<&'a [u8]> {
        if self.is_done() {
            return Err(self.truncated());
        }
        let start = self.at;
        while self.at < self.bytes.len() && !matches!(self.bytes[self.at], 0..=b' ' | b'#') {
            self.at += 1;
        }
        Ok(&self.bytes[start..self.at])
    }

    fn parse<T: std::str::FromStr>(&self, word: &[u8], what: &str) -> Result<T> {
        let parsed = std::str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().ok());
        parsed.ok_or_else(|| {
            let word = String::from_utf8_lossy(word);
            self.error(format!("expected {what}, but found `{word}`"))
        })
    }

    pub(super) fn integer(&mut self) -> Result<i64> {
        if self.is_binary {
            Ok(i32::from_le_bytes(self.take()?).into())
        } else {
            let word = self.word()?;
            digits(word).map_or_else(|| self.parse(word, "a whole number"), Ok)
        }
    }

    pub(super) fn short(&mut self) -> Result<i64> {
        if self.is_binary {
            Ok(i16::from_le_bytes(self.take()?).into())
        } else {
            self.integer()
        }
    }

    pub(super) fn real(&mut self) -> Result<f64> {
        let value = if self.is_binary {
            f64::from_le_bytes(self.take()?)
        } else {
            let word = self.word()?;
            digits(word).map_or_else(|| self.parse(word, "a number"), |whole| Ok(whole as f64))?
        };
        if value.is_nan() {
            Err(self.error("a number is NaN"))
        } else {
            Ok(value)
        }
    }

    /// A whole number below `limit`.
    pub(super) fn index(&mut self, limit: usize) -> Result<usize> {
        let value = self.integer()?;
        usize::try_from(value)
            .ok()
            .filter(|index| *index < limit)
            .ok_or_else(|| self.error(format!("{value} is out of range here")))
    }

    /// The length of a list, which cannot exceed the bytes that are left.
    pub(super) fn count(&mut self) -> Result<usize> {
        self.index(self.bytes.len() - self.at)
    }

    pub(super) fn name(&mut self) -> Result<String> {
        let name = if self.is_binary {
            let length = self.count()?;
            let name = self.bytes[self.at..].get(..length);
            self.at += name.map_or(0, <[u8]>::len);
            name.ok_or_else(|| self.truncated())?
        } else {
            self.word()?
        };
        Ok(String::from_utf8_lossy(name).into_owned())
    }
}

/// The value of a short word of digits alone, which most words are.
fn digits(word: &[u8]) -> Option<i64> {
    if word.is_empty() || word.len() > 15 {
        return None;
    }
    let mut value = 0;
    for &byte in word {
        if !byte.is_ascii_digit() {
            return None;
        }
        value = 10 * value + i64::from(byte - b'0');
    }
    Some(value)
}
