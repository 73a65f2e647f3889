//! The rule files under `rules/templates/`, compiled in. A new file there is a new template.

use std::ops::Range;

use super::json::Reader;

pub struct Template {
    pub id: &'static str,
    pub text: &'static str,
}

/// In order of id. `build.rs` lists the folder.
pub const ALL: &[Template] = &include!(concat!(env!("OUT_DIR"), "/templates.rs"));

pub fn named(id: &str) -> Option<&'static Template> {
    ALL.iter().find(|template| template.id == id)
}

impl Template {
    /// Where the value of a top-level key stands.
    fn place_of(&self, wanted: &str) -> Option<Range<usize>> {
        let mut place = None;
        let read = Reader::new(self.text).object(|reader, key, _| {
            let start = reader.offset();
            reader.skip()?;
            if key == wanted {
                place = Some(start..reader.offset());
            }
            Ok(())
        });
        read.ok().and(place)
    }

    fn value(&self, key: &str) -> serde_json::Value {
        let read = |place| Reader::new(&self.text[place]).value().ok();
        self.place_of(key).and_then(read).unwrap_or_default()
    }

    /// The file's own `description`, or else its first rule's name.
    pub fn summary(&self) -> String {
        let (description, rules) = (self.value("description"), self.value("rules"));
        description.as_str().or(rules[0]["name"].as_str()).unwrap_or_default().into()
    }

    pub fn rule_ids(&self) -> Vec<String> {
        let rules = self.value("rules");
        let rules = rules.as_array().into_iter().flatten();
        rules.filter_map(|rule| rule["id"].as_str().map(String::from)).collect()
    }

    /// The text of its rules, comments included, moved to the margin.
    pub fn entries(&self) -> String {
        let list = self.place_of("rules").map_or("", |place| self.text[place].trim_end());
        let inside = list.trim_start_matches('[').trim_end_matches(']').trim();
        let lines = inside.lines().map(|line| line.strip_prefix("    ").unwrap_or(line));
        lines.collect::<Vec<_>>().join("\n")
    }
}
