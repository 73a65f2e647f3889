//! A lazily parsed JSON object, used for the payload that a host sends on standard input.
//!
//! Only the top level is split into fields. A field that nobody asks for is never built, so neither
//! its size nor its type matters.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::model::limits::{INPUT_BYTES, INPUT_VALUES, MIB};

/// The length of an escape such as `\u00e9`.
const UNICODE_ESCAPE_LEN: usize = 6;

/// The keys and values of one JSON object, as slices of its text.
#[derive(Clone, Default)]
pub struct Payload<'a> {
    fields: Vec<Field<'a>>,
}

#[derive(Clone)]
struct Field<'a> {
    key: &'a RawValue,
    value: &'a RawValue,
    /// The value as an object. It is split only once, since it may hold all that a command printed.
    object: OnceCell<Payload<'a>>,
}

impl<'a> Payload<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let text = text.trim_start_matches('\u{feff}');
        if text.trim_ascii_start().is_empty() {
            return Err("the payload is empty".into());
        }
        serde_json::from_str(text).map_err(|error| {
            if error.is_data() {
                "the payload is not a JSON object".into()
            } else {
                format!("the payload is not valid JSON ({error})")
            }
        })
    }

    /// The last of two equal keys wins.
    fn field(&self, key: &str) -> Option<&Field<'a>> {
        self.fields.iter().rfind(|field| is_key(field.key.get(), key))
    }

    /// The field's JSON text. A null counts as absent.
    pub fn raw(&self, key: &str) -> Option<&'a str> {
        match self.field(key)?.value.get() {
            "null" => None,
            json => Some(json),
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.raw(key).is_some()
    }

    pub fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.has(key))
    }

    /// A string field. An empty string counts as absent.
    pub fn text(&self, key: &str) -> Option<Cow<'a, str>> {
        parse_string(self.raw(key)?).filter(|text| !text.is_empty())
    }

    /// The first of these string fields that is present. Hosts spell one field in several ways.
    pub fn first_text(&self, keys: &[&str]) -> Option<Cow<'a, str>> {
        keys.iter().find_map(|key| self.text(key))
    }

    /// Like `first_text`, but gives an empty string when none of the fields is present.
    pub fn text_or_empty(&self, keys: &[&str]) -> String {
        self.first_text(keys).unwrap_or_default().into_owned()
    }

    pub fn text_equals(&self, key: &str, expected: &str) -> bool {
        self.text(key).is_some_and(|text| text == expected)
    }

    pub fn is_true(&self, key: &str) -> bool {
        self.raw(key) == Some("true")
    }

    pub fn integer(&self, key: &str) -> Option<i64> {
        self.raw(key)?.parse().ok()
    }

    /// An object field, itself lazily parsed. It is empty if the field is absent or not an object.
    pub fn object(&self, key: &str) -> Self {
        let Some(field) = self.field(key) else { return Self::default() };
        field
            .object
            .get_or_init(|| serde_json::from_str(field.value.get()).unwrap_or_default())
            .clone()
    }

    /// Fails if the tool's input or the prompt is too large to be parsed in full.
    pub fn check_input_size(&self) -> Result<(), String> {
        for json in ["tool_input", "toolArgs", "edits", "prompt", "command"]
            .iter()
            .filter_map(|key| self.raw(key))
        {
            if json.len() > INPUT_BYTES {
                return Err(format!("the input is larger than {} MiB", INPUT_BYTES / MIB));
            }
            // Some hosts send the input as JSON inside a string.
            let embedded = if json.starts_with("\"{") && json.len() > INPUT_VALUES {
                parse_string(json)
            } else {
                None
            };
            if has_too_many_values(embedded.as_deref().unwrap_or(json)) {
                return Err(format!("the tool's input has more than {INPUT_VALUES} values"));
            }
        }
        Ok(())
    }

    /// A field parsed in full. It is null if the field is absent, or has too many values.
    pub fn value(&self, key: &str) -> Value {
        let Some(json) = self.raw(key).filter(|json| !has_too_many_values(json)) else {
            return Value::Null;
        };
        parse_json(json).unwrap_or_else(|| self.object(key).parse_each_field())
    }

    /// Parses the fields one by one, so that a bad field does not hide the others. A field that is
    /// nested too deeply, or a number that is out of range, is kept as a string of its JSON text.
    fn parse_each_field(&self) -> Value {
        let mut object = Map::new();
        for field in &self.fields {
            let Some(key) = parse_string(field.key.get()) else { continue };
            let value = parse_json(field.value.get()).unwrap_or_else(|| field.value.get().into());
            object.insert(key.into_owned(), value);
        }
        Value::Object(object)
    }
}

/// Counts the commas and opening brackets outside strings. Each is followed by a value.
fn has_too_many_values(json: &str) -> bool {
    if json.len() <= INPUT_VALUES {
        return false;
    }
    let mut values = 0;
    let mut is_in_string = false;
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => {
                bytes.next();
            }
            b'"' => is_in_string = !is_in_string,
            b',' | b'[' | b'{' if !is_in_string => values += 1,
            _ => {}
        }
    }
    values > INPUT_VALUES
}

/// Whether the JSON string `raw_key` spells `key`.
fn is_key(raw_key: &str, key: &str) -> bool {
    match raw_key.as_bytes() {
        [b'"', written @ .., b'"'] if written.len() == key.len() => written == key.as_bytes(),
        // Only escapes make a key longer than what it spells.
        [b'"', written @ .., b'"'] if written.len() > key.len() && written.contains(&b'\\') => {
            parse_string(raw_key).is_some_and(|parsed| parsed == key)
        }
        _ => false,
    }
}

/// Borrows the content of a JSON string, and allocates only if it has escapes.
fn parse_string(json: &str) -> Option<Cow<'_, str>> {
    let content = json.strip_prefix('"')?.strip_suffix('"')?;
    if content.contains('\\') {
        parse_json(json).map(Cow::Owned)
    } else {
        Some(Cow::Borrowed(content))
    }
}

fn parse_json<T: DeserializeOwned>(json: &str) -> Option<T> {
    serde_json::from_str(json)
        .or_else(|_| serde_json::from_str(&replace_lone_surrogates(json)))
        .ok()
}

/// Replaces each escape that is half a surrogate pair, such as a lone `\ud83d`, with U+FFFD.
/// JavaScript hosts write these when they cut text in the middle of a character, and `serde_json`
/// rejects them.
fn replace_lone_surrogates(json: &str) -> String {
    let mut repaired = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(backslash) = rest.find('\\') {
        let (before, escape) = rest.split_at(backslash);
        repaired.push_str(before);
        let length = match escaped_code_unit(escape) {
            Some(0xd800..=0xdbff) if is_followed_by_low_surrogate(escape) => 2 * UNICODE_ESCAPE_LEN,
            Some(0xd800..=0xdfff) => {
                repaired.push(char::REPLACEMENT_CHARACTER);
                rest = &escape[UNICODE_ESCAPE_LEN..];
                continue;
            }
            // In `\\ud83d`, the second backslash starts no escape.
            _ if escape.starts_with(r"\\") => 2,
            _ => 1,
        };
        let (kept, after) = escape.split_at(length);
        repaired.push_str(kept);
        rest = after;
    }
    repaired + rest
}

/// The UTF-16 code unit of the `\uXXXX` escape that `text` starts with.
fn escaped_code_unit(text: &str) -> Option<u16> {
    let digits = text.strip_prefix(r"\u")?.get(..4)?;
    u16::from_str_radix(digits, 16).ok()
}

fn is_followed_by_low_surrogate(escape: &str) -> bool {
    let next_unit = escape.get(UNICODE_ESCAPE_LEN..).and_then(escaped_code_unit);
    matches!(next_unit, Some(0xdc00..=0xdfff))
}

impl<'de> Deserialize<'de> for Payload<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PayloadVisitor)
    }
}

struct PayloadVisitor;

impl<'de> Visitor<'de> for PayloadVisitor {
    type Value = Payload<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::with_capacity(16);
        while let Some((key, value)) = map.next_entry()? {
            if fields.len() == INPUT_VALUES {
                return Err(A::Error::custom("too many fields"));
            }
            fields.push(Field { key, value, object: OnceCell::new() });
        }
        Ok(Payload { fields })
    }
}
