//! Partly known text, held in an ordinary string.
//!
//! While a line is resolved, each unknown stretch (a *hole*) and each live glob character is one
//! character of Unicode's last private plane. Such text can be split, joined, handed to `sh -c` and
//! parsed again like any other, and only at the end becomes a `Word`.

use std::borrow::Cow;
use std::ops::Range;

use super::{Piece, Word};
use crate::model::wording::excerpt;

const FIRST_HOLE: u32 = 0x10_0000;
/// A hole with no entry in the table.
pub const UNKNOWN: char = '\u{10FFF0}';
const GLOBS: [(char, char); 3] = [('*', '\u{10FFF1}'), ('?', '\u{10FFF2}'), ('[', '\u{10FFF3}')];
/// Every marker's encoding starts with this byte, and no other character's holds it.
const MARKER_BYTE: u8 = 0xF4;
const LONGEST_LABEL: usize = 200;

/// An expanded word.
#[derive(Debug, Clone, Default)]
pub struct Field {
    pub text: String,
    pub span: Option<Range<usize>>,
}

impl<T: Into<String>> From<T> for Field {
    fn from(text: T) -> Self {
        Self { text: text.into(), span: None }
    }
}

pub fn is_marker(character: char) -> bool {
    u32::from(character) >= FIRST_HOLE
}

pub fn is_known(text: &str) -> bool {
    !text.as_bytes().contains(&MARKER_BYTE)
}

/// Text from outside, in which nothing can pass for a marker.
pub fn admit(text: &str) -> Cow<'_, str> {
    if is_known(text) { text.into() } else { text.replace(is_marker, "\u{FFFD}").into() }
}

/// Appends unquoted text, whose glob characters are live.
pub fn push_globbing(target: &mut String, text: &str) {
    if !text.contains(['*', '?', '[']) {
        return target.push_str(text);
    }
    let last_bracket = text.rfind(']').unwrap_or(0);
    target.extend(text.char_indices().map(|(at, character)| {
        let live = GLOBS.iter().find(|(plain, _)| *plain == character);
        live.filter(|_| character != '[' || at < last_bracket).map_or(character, |glob| glob.1)
    }));
}

/// The glob character that `marker` stands for.
pub fn glob_of(marker: char) -> Option<char> {
    GLOBS.iter().find(|(_, live)| *live == marker).map(|(plain, _)| *plain)
}

/// What each hole stands for, and how it was written.
#[derive(Default)]
pub struct Holes(Vec<(Piece, String)>);

impl Holes {
    pub fn add(&mut self, piece: Piece, written: &str) -> char {
        let code = u32::try_from(self.0.len()).ok().and_then(|n| n.checked_add(FIRST_HOLE));
        let Some(hole) = code.and_then(char::from_u32).filter(|hole| *hole < UNKNOWN) else {
            return UNKNOWN;
        };
        let mut label = self.show(written).into_owned();
        if label.len() > LONGEST_LABEL {
            label = excerpt(&label, LONGEST_LABEL);
        }
        self.0.push((piece, label));
        hole
    }

    pub fn unknown(&mut self, written: &str) -> String {
        self.add(Piece::Unknown, written).into()
    }

    fn entry(&self, hole: char) -> (&Piece, &str) {
        let index = u32::from(hole).checked_sub(FIRST_HOLE).and_then(|n| usize::try_from(n).ok());
        let entry = index.and_then(|index| self.0.get(index));
        entry.map_or((&Piece::Unknown, "…"), |(piece, written)| (piece, written))
    }

    /// What `text` stands for, if it is one hole and no more.
    pub fn sole(&self, text: &str) -> Option<&Piece> {
        let hole = text.parse().ok().filter(|c| is_marker(*c) && glob_of(*c).is_none())?;
        Some(self.entry(hole).0)
    }

    /// `text` with each marker as it was written.
    pub fn show<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if is_known(text) {
            return text.into();
        }
        let mut shown = String::with_capacity(text.len());
        for character in text.chars() {
            match glob_of(character) {
                None if is_marker(character) => shown.push_str(self.entry(character).1),
                glob => shown.push(glob.unwrap_or(character)),
            }
        }
        shown.into()
    }

    pub fn word(&self, field: &Field) -> Word {
        let mut pieces = Vec::new();
        if !is_known(&field.text) {
            let is_hole = |c: char| is_marker(c) && glob_of(c).is_none();
            for stretch in field.text.split_inclusive(is_hole) {
                let text = stretch.trim_end_matches(is_hole);
                push_pieces(&mut pieces, text);
                pieces.extend(stretch[text.len()..].chars().map(|hole| self.entry(hole).0.clone()));
            }
        }
        Word { text: self.show(&field.text).into_owned(), pieces, span: field.span.clone() }
    }
}

/// Adds text without holes, keeping quoted glob characters apart from live ones.
fn push_pieces(pieces: &mut Vec<Piece>, text: &str) {
    let quoted = ['*', '?', '[', '\\'];
    let mut push = |text: &str| match text {
        "" => {}
        _ if is_known(text) => pieces.push(Piece::Text(text.to_owned())),
        _ => pieces.push(Piece::Glob(text.chars().map(|c| glob_of(c).unwrap_or(c)).collect())),
    };
    if is_known(text) {
        return push(text);
    }
    for stretch in text.split_inclusive(quoted) {
        let live = stretch.trim_end_matches(quoted);
        push(live);
        push(&stretch[live.len()..]);
    }
}
