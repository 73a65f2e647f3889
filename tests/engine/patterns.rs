//! The shortcuts around patterns never change an answer.

use patrol::model::pattern::{Glob, PathForms, Regex, matches_path};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn joined(parts: &'static [&'static str], most: usize) -> impl Strategy<Value = String> {
    proptest::collection::vec(select(parts), 0..most).prop_map(|parts| parts.concat())
}

const REGEX_PARTS: &[&str] = &[
    "a",
    "b",
    "ab",
    "K",
    "é",
    " ",
    "-",
    ".",
    "*",
    "+",
    "?",
    "|",
    "(",
    ")",
    "(?:",
    "(?i)",
    "(?i:",
    "(?x)",
    "[ab]",
    "[^a]",
    "[]a]",
    "[[:alpha:]]",
    "{0}",
    "{1,2}",
    "{,1}",
    "^",
    "$",
    r"\b",
    r"\s",
    r"\w",
    r"\.",
    r"\(",
    r"\<",
    r"\x61",
    r"\pL",
    r"\n",
    r"\ ",
    "#",
];
const TEXT_PARTS: &[&str] =
    &["a", "b", "A", "k", "\u{212a}", "é", "É", " ", "-", ".", "(", "]", "\n"];
const GLOB_PARTS: &[&str] =
    &["a", "b", ".", "/", "*", "**", "?", "{a,b}", "{a,", "}", "[ab]", "@(a|b)", r"\a"];
const PATH_PARTS: &[&str] = &["a", "b", ".c", "/a", "/b"];

fn selects(glob: &str, path: &str) -> bool {
    let forms = PathForms { absolute: &format!("/p{path}"), in_base: Some(path), in_home: None };
    matches_path(&[Glob::from(glob.to_owned())], forms)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn the_prefilter_never_hides_a_match(pattern in joined(REGEX_PARTS, 7), texts in prop::array::uniform8(joined(TEXT_PARTS, 7))) {
        let ours = Regex::from(pattern.clone());
        for text in texts.iter().filter(|_| !pattern.is_empty()) {
            prop_assert_eq!(ours.is_match(text), ours.find_from(text, 0).is_some(), "{:?}", text);
        }
    }

    #[test]
    fn both_engines_agree(pattern in joined(REGEX_PARTS, 5), text in joined(TEXT_PARTS, 5)) {
        let reference = regex::RegexBuilder::new(&pattern).multi_line(true).crlf(true).build();
        if let Some(reference) = reference.ok().filter(|_| !pattern.is_empty()) {
            prop_assert_eq!(Regex::from(pattern).is_match(&text), reference.is_match(&text));
        }
    }

    /// Braces around the whole glob leave its prefilter nothing to go on.
    #[test]
    fn a_globs_prefilter_never_hides_a_match(glob in joined(GLOB_PARTS, 5), path in joined(PATH_PARTS, 5)) {
        let (glob, path) = (format!("a/{glob}b"), format!("/a/{path}b"));
        if Glob::from(glob.clone()).validate().is_ok() && glob.matches('{').count() == glob.matches('}').count() && !glob.contains("}{") && glob.find('{') <= glob.find('}') {
            prop_assert_eq!(selects(&glob, &path), selects(&format!("{{{glob}}}"), &path));
        }
    }
}

#[test]
fn globs_follow_gitignore_and_version_three() {
    for (glob, path, expected) in [
        ("*.pem", "/keys/.a.pem", true),
        ("**/*.test.{ts,tsx}", "/a/b.test.tsx", true),
        ("*.{ts,tsx}", "/a.ts/inside", true),
        ("*.{ts,tsx}", "/a.mts", false),
        ("build", "/web/build/a.js", true),
        ("build/", "/build", false),
        ("/build", "/web/build/a.js", false),
        ("src/*.rs", "/src/a/b.rs", false),
        ("src/**/*.rs", "/src/b.rs", true),
        ("*/api/*", "/src/api/v1/a.ts", true),
        ("app/[id]/page.tsx", "/app/[id]/page.tsx", true),
        ("/p/secret", "/secret", true),
    ] {
        assert_eq!(selects(glob, path), expected, "{glob} on {path}");
    }
}
