//! Reads a payload one field at a time. A field that nobody asks for is skipped, never built, so
//! neither its size nor its type matters.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

/// The fields of one JSON object, as slices of its text.
#[derive(Default)]
pub struct Payload<'a>(Vec<(&'a RawValue, &'a RawValue)>);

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

    /// The field's JSON text. Null counts as absent.
    pub fn raw(&self, key: &str) -> Option<&'a str> {
        let named = |name: &RawValue| {
            let name = name.get();
            name.len() >= key.len() + 2 && string(name).is_some_and(|name| name == key)
        };
        let (_, value) = self.0.iter().rfind(|(name, _)| named(name))?;
        Some(value.get()).filter(|value| *value != "null")
    }

    pub fn has(&self, key: &str) -> bool {
        self.raw(key).is_some()
    }

    /// A string field that is not empty.
    pub fn text(&self, key: &str) -> Option<Cow<'a, str>> {
        string(self.raw(key)?).filter(|text| !text.is_empty())
    }

    /// The first of several spellings of a string field.
    pub fn any_text(&self, keys: &[&str]) -> Option<Cow<'a, str>> {
        keys.iter().find_map(|key| self.text(key))
    }

    /// As `any_text`, with the empty string for none.
    pub fn owned(&self, keys: &[&str]) -> String {
        self.any_text(keys).unwrap_or_default().into_owned()
    }

    pub fn is(&self, key: &str, text: &str) -> bool {
        self.text(key).is_some_and(|found| found == text)
    }

    pub fn flag(&self, key: &str) -> bool {
        self.raw(key) == Some("true")
    }

    pub fn integer(&self, key: &str) -> Option<i64> {
        self.raw(key)?.parse().ok()
    }

    /// An object field; empty if it is anything else.
    pub fn object(&self, key: &str) -> Self {
        self.raw(key).and_then(|raw| serde_json::from_str(raw).ok()).unwrap_or_default()
    }

    /// A field built in full.
    pub fn value(&self, key: &str) -> Value {
        let Some(raw) = self.raw(key) else { return Value::Null };
        decode(raw).unwrap_or_else(|| self.object(key).salvage())
    }

    /// Builds what can be built. A field nested too deep, or a number out of range, stays text.
    fn salvage(&self) -> Value {
        let fields = self.0.iter().filter_map(|(name, value)| {
            let value = decode(value.get()).unwrap_or_else(|| value.get().into());
            Some((string(name.get())?.into_owned(), value))
        });
        Value::Object(fields.collect::<Map<_, _>>())
    }
}

fn string(raw: &str) -> Option<Cow<'_, str>> {
    let inside = raw.strip_prefix('"')?.strip_suffix('"')?;
    if inside.contains('\\') { decode(raw).map(Cow::Owned) } else { Some(Cow::Borrowed(inside)) }
}

fn decode<T: DeserializeOwned>(raw: &str) -> Option<T> {
    serde_json::from_str(raw).or_else(|_| serde_json::from_str(&without_lone_surrogates(raw))).ok()
}

/// JavaScript hosts write half a surrogate pair when they cut text in the middle of a character.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut mended = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(backslash) = rest.find('\\') {
        let (before, escape) = rest.split_at(backslash);
        mended.push_str(before);
        let paired = || matches!(escape.get(6..).and_then(unit), Some(0xdc00..=0xdfff));
        let (length, lone) = match unit(escape) {
            Some(0xd800..=0xdbff) if paired() => (12, false),
            Some(0xd800..=0xdfff) => (6, true),
            _ => (if escape.starts_with("\\\\") { 2 } else { 1 }, false),
        };
        let (sequence, after) = escape.split_at(length);
        mended.push_str(if lone { "\u{fffd}" } else { sequence });
        rest = after;
    }
    mended + rest
}

impl<'de> Deserialize<'de> for Payload<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields)
    }
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Payload<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::with_capacity(16);
        while let Some(field) = map.next_entry()? {
            fields.push(field);
        }
        Ok(Payload(fields))
    }
}
