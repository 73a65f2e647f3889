//! The rule files under `rules/templates/`, compiled in. To add one, add its name to the list.

use std::ops::Range;

use crate::policy::json::Reader;

pub struct Template {
    pub id: &'static str,
    pub text: &'static str,
}

macro_rules! templates {
    ($($id:literal,)*) => {
        pub const ALL: &[Template] = &[$(Template {
            id: $id,
            text: include_str!(concat!("../../../rules/templates/", $id, ".json")),
        },)*];
    };
}

templates! {
    "banned-code",
    "bun-only",
    "change-together",
    "commit-when-asked",
    "conventional-commits",
    "format-on-edit",
    "frozen-migrations",
    "generated-files",
    "lint-before-commit",
    "lock-files",
    "no-commits-on-main",
    "no-force-push",
    "no-full-test-suite",
    "npm-only",
    "pnpm-only",
    "poetry-only",
    "post-when-asked",
    "regenerate",
    "test-before-push",
    "test-before-stop",
    "uv-only",
    "yarn-only",
}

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
