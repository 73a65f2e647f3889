//! The cursor that walks through JSON with comments: its whitespace, brackets, keys and literals.
//!
//! Sibling files add to `Reader`: `strings.rs` reads strings, `syntax_errors.rs` words the errors,
//! and `deserializer.rs` connects it to serde.
#![expect(clippy::inline_always, reason = "the release build optimises for size, and would not")]

use std::borrow::Cow;

use super::error::ConfigError;
use super::swar;

/// The limit on nested objects and lists, which bounds the recursion.
const MAX_DEPTH: usize = 64;
/// The no-break space, the byte order mark and the zero-width space. They come with text that was
/// pasted from a web page.
const INVISIBLE_SPACES: [char; 3] = ['\u{a0}', '\u{feff}', '\u{200b}'];

pub struct Reader<'a> {
    pub(super) input: &'a str,
    /// The offset of the first byte that has not been read.
    pub(super) position: usize,
    /// How many objects and lists are open.
    depth: usize,
    /// An enum has skipped a key of the struct that it shares its object with. See `tagged.rs`.
    pub(super) skipped_shared_key: bool,
    /// An error for each key that the type being read does not have. Reading carries on past them.
    pub unknown_keys: Vec<ConfigError>,
    /// Struct fields to skip at any depth, because the caller has no use for them.
    pub ignored_keys: &'static [&'static str],
}

/// A place in the input that the reader can go back to.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    position: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(input: &'a str) -> Self {
        Self {
            input,
            position: 0,
            depth: 0,
            skipped_shared_key: false,
            unknown_keys: Vec::new(),
            ignored_keys: &[],
        }
    }

    /// Moves to the next token, and returns its byte offset.
    pub fn offset(&mut self) -> usize {
        self.peek();
        self.position
    }

    /// Moves to the next token, and returns its first byte.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        match self.input.as_bytes().get(self.position) {
            // The usual case: none of these bytes can start whitespace or a comment.
            Some(&byte @ (b'"' | b',' | b'0'..=b'}')) => Some(byte),
            _ => self.peek_past_whitespace(),
        }
    }

    fn peek_past_whitespace(&mut self) -> Option<u8> {
        let bytes = self.input.as_bytes();
        loop {
            match *bytes.get(self.position)? {
                b' ' | b'\n' | b'\t' | b'\r' => {
                    self.position += 1 + swar::count_spaces(bytes, self.position + 1);
                }
                byte @ (b'/' | 0x80..) => match trivia_length(self.rest()) {
                    0 => return Some(byte),
                    length => self.position += length,
                },
                byte => return Some(byte),
            }
        }
    }

    /// The input that has not been read.
    pub(super) fn rest(&self) -> &'a str {
        self.input.get(self.position..).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn bookmark(&self) -> Bookmark {
        Bookmark { position: self.position, depth: self.depth }
    }

    #[inline(always)]
    pub(super) fn rewind(&mut self, bookmark: Bookmark) {
        self.position = bookmark.position;
        self.depth = bookmark.depth;
    }

    /// Reads a value of any type. After any error but a syntax error, the reader has moved past the
    /// whole value, so the caller can carry on with the next.
    pub fn value<T: serde::Deserialize<'a>>(&mut self) -> Result<T, ConfigError> {
        let start = self.offset();
        let before_value = self.bookmark();
        T::deserialize(&mut *self).or_else(|error| {
            self.rewind(before_value);
            self.skip()?;
            Err(error.at(start))
        })
    }

    /// Reads an object. `read_member` gets each key and its offset, and must read or skip the value.
    pub fn object(
        &mut self,
        mut read_member: impl FnMut(&mut Self, &str, usize) -> Result<(), ConfigError>,
    ) -> Result<(), ConfigError> {
        self.open_object()?;
        let mut is_first = true;
        while self.has_next(b'}', &mut is_first)? {
            let offset = self.position;
            let key = self.key()?;
            read_member(self, &key, offset)?;
        }
        Ok(())
    }

    /// Reads a list. `read_element` must read or skip each element. A value that is not a list
    /// counts as a list of one.
    pub fn list(
        &mut self,
        mut read_element: impl FnMut(&mut Self) -> Result<(), ConfigError>,
    ) -> Result<(), ConfigError> {
        if self.peek() != Some(b'[') {
            return read_element(self);
        }
        self.open_list()?;
        let mut is_first = true;
        while self.has_next(b']', &mut is_first)? {
            read_element(self)?;
        }
        Ok(())
    }

    /// Reads a value that must be a string.
    pub fn text(&mut self) -> Result<Cow<'a, str>, ConfigError> {
        if self.peek() == Some(b'"') {
            self.string()
        } else {
            Err(self.wrong_type("text in quotes"))
        }
    }

    /// Moves past the next value, checking only its syntax.
    pub fn skip(&mut self) -> Result<(), ConfigError> {
        match self.peek() {
            Some(b'{') => self.object(|reader, _, _| reader.skip()),
            Some(b'[') => self.list(Self::skip),
            Some(b'"') => self.string().map(|_| ()),
            _ => self.literal().map(|_| ()),
        }
    }

    /// Checks that nothing but whitespace and comments is left.
    pub fn end(&mut self) -> Result<(), ConfigError> {
        match self.peek() {
            None => Ok(()),
            Some(_) => Err(self.unexpected("the end of the file")),
        }
    }

    #[inline(always)]
    pub(super) fn open_object(&mut self) -> Result<(), ConfigError> {
        self.open(b'{', "an object in { }")
    }

    #[inline(always)]
    pub(super) fn open_list(&mut self) -> Result<(), ConfigError> {
        self.open(b'[', "a list in [ ]")
    }

    fn open(&mut self, bracket: u8, expected: &str) -> Result<(), ConfigError> {
        if self.peek() != Some(bracket) {
            return Err(self.wrong_type(expected));
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("nested more than {MAX_DEPTH} levels deep");
            return Err(self.syntax_error(message, "flatten it"));
        }
        self.position += 1;
        Ok(())
    }

    /// Moves to the next member or element and returns `true`, or moves past the `closing` bracket
    /// and returns `false`. `is_first` says that no comma is due yet, and is cleared here.
    #[inline(always)]
    pub(super) fn has_next(
        &mut self,
        closing: u8,
        is_first: &mut bool,
    ) -> Result<bool, ConfigError> {
        let mut next = self.peek();
        let needs_comma = !std::mem::take(is_first);
        if needs_comma && next != Some(closing) {
            if next != Some(b',') {
                let expected = if closing == b'}' { "`,` or `}`" } else { "`,` or `]`" };
                return Err(self.unexpected(expected));
            }
            self.position += 1;
            next = self.peek();
        }
        if next == Some(closing) {
            self.position += 1;
            self.depth -= 1;
            return Ok(false);
        }
        Ok(true)
    }

    /// Reads a key and the colon after it.
    #[inline(always)]
    pub(super) fn key(&mut self) -> Result<Cow<'a, str>, ConfigError> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a key in double quotes"));
        }
        let key = self.string()?;
        if self.peek() != Some(b':') {
            return Err(self.unexpected("`:`"));
        }
        self.position += 1;
        // Nearly every colon has one space after it, which is passed sooner here than by `peek`.
        if self.input.as_bytes().get(self.position) == Some(&b' ') {
            self.position += 1;
        }
        Ok(key)
    }

    #[inline]
    pub(super) fn next_is_null(&mut self) -> bool {
        self.peek() == Some(b'n') && self.input.as_bytes()[self.position..].starts_with(b"null")
    }

    /// Reads a number, `true`, `false` or `null`.
    pub(super) fn literal(&mut self) -> Result<&'a str, ConfigError> {
        let word = self.peek_word();
        if !(matches!(word, "true" | "false" | "null") || is_number(word)) {
            return Err(self.unexpected("a value"));
        }
        self.position += word.len();
        Ok(word)
    }

    /// The unquoted word or number at the next token. It is empty if something else stands there.
    pub(super) fn peek_word(&mut self) -> &'a str {
        self.peek();
        let rest = self.rest();
        let after_word =
            rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "+-._".contains(c));
        &rest[..rest.len() - after_word.len()]
    }
}

/// The first character is checked because Rust also parses `inf`, `nan` and `+1` as numbers.
fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c == '-' || c.is_ascii_digit()) && word.parse::<f64>().is_ok()
}

/// The length in bytes of the comment or the invisible spaces that `text` starts with. It is 0 if
/// there is neither, and for a `/*` that is never closed.
#[cold]
fn trivia_length(text: &str) -> usize {
    if text.starts_with("//") {
        text.find(['\n', '\r']).unwrap_or(text.len())
    } else if let Some(comment) = text.strip_prefix("/*") {
        comment.find("*/").map_or(0, |length| "/*".len() + length + "*/".len())
    } else {
        text.len() - text.trim_start_matches(INVISIBLE_SPACES).len()
    }
}
