//! Takes secrets out of a command before it is kept or shown.
//!
//! It is a hand-written scan because it runs on every denial, where compiling one regex would cost
//! more than the rest of the hook. It goes by names, flags and shapes, so a secret with none of
//! these about it, such as a plain word given as a bare argument, gets through.

use std::ops::Range;

pub const MARK: &str = "[redacted]";

/// A name that holds one of these, in any letter case, names a secret.
const NAME_PARTS: &[&str] = &[
    "password",
    "passwd",
    "passphrase",
    "secret",
    "token",
    "credential",
    "apikey",
    "accesskey",
    "privatekey",
    "accountkey",
    "authorization",
    "cookie",
];
/// So does one whose last word is one of these.
const LAST_WORDS: &[&str] = &["key", "pass", "pwd", "auth", "pat", "sig", "signature", "dsn"];
/// A name whose last word is one of these says where or how a secret is kept.
const HARMLESS_LAST_WORDS: &[&str] = &["file", "path", "dir", "name", "id", "stdin", "tokens"];
/// How issuers start their tokens.
const PREFIXES: &[&str] = &[
    "ghp_",
    "gho_",
    "ghu_",
    "ghs_",
    "ghr_",
    "github_pat_",
    "glpat-",
    "sk-",
    "sk_live_",
    "sk_test_",
    "rk_live_",
    "whsec_",
    "xoxb-",
    "xoxp-",
    "xoxa-",
    "xapp-",
    "AKIA",
    "ASIA",
    "AIza",
    "ya29.",
    "npm_",
    "pypi-",
    "hf_",
    "hvs.",
    "dop_v1_",
    "SG.",
    "eyJ",
];
/// After this word, earlier in the same command, that flag takes a secret.
const SHORT_FLAGS: &[(&str, &str)] = &[
    ("mysql", "-p"),
    ("mysqldump", "-p"),
    ("mysqladmin", "-p"),
    ("mariadb", "-p"),
    ("mongosh", "-p"),
    ("sshpass", "-p"),
    ("login", "-p"),
    ("redis-cli", "-a"),
    ("sqlcmd", "-P"),
    ("secret", "-b"),
    ("secret", "--body"),
    ("secret", "--value"),
    ("secret", "--from-literal"),
];
/// A command with one of these reads a secret from what is echoed into it.
const READS_SECRET: &[&str] = &["-stdin", "--with-token", "sudo -S", "secret set", "chpasswd"];

pub fn redact(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut scan = Scan { text, flags: Vec::new(), previous: "" };
    let (mut copied, mut at) = (0, 0);
    while let Some(gap) = text[at..].find(is_word) {
        if text[at..at + gap].contains([';', '|', '&', '\n']) && !text[at..at + gap].contains('\\')
        {
            scan.flags.clear();
        }
        let word = at + gap..scan.end_of(at + gap, |c| !is_word(c));
        at = word.end;
        if let Some(secret) = scan.secret_at(word.clone()).filter(|secret| !secret.is_empty()) {
            clean.extend([&text[copied..secret.start], MARK]);
            (copied, at) = (secret.end, at.max(secret.end));
        }
        scan.previous = &text[word];
    }
    clean + &text[copied..]
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.' | '+')
}

struct Scan<'a> {
    text: &'a str,
    /// The flags that take a secret in the present command.
    flags: Vec<&'static str>,
    previous: &'a str,
}

impl Scan<'_> {
    fn end_of(&self, start: usize, ends: impl Fn(char) -> bool) -> usize {
        self.text[start..].find(ends).map_or(self.text.len(), |length| start + length)
    }

    /// The secret that this word is, or that it announces.
    fn secret_at(&mut self, place: Range<usize>) -> Option<Range<usize>> {
        let (word, rest) = (&self.text[place.clone()], &self.text[place.end..]);
        let taken = SHORT_FLAGS.iter().filter(|(program, _)| *program == word);
        self.flags.extend(taken.map(|(_, flag)| *flag));
        if let Some(flag) = self.flags.iter().find(|flag| word.starts_with(**flag)) {
            let after = place.start + flag.len();
            return self
                .value(after + usize::from(self.text[after..].starts_with([' ', '='])), false);
        }
        if word == "-----BEGIN" && rest.lines().next()?.contains("PRIVATE KEY") {
            let end = rest.find("-----END").map_or(self.text.len(), |end| place.end + end);
            return Some(place.end + rest.find("-----")? + 5..end);
        }
        if rest.starts_with("://") {
            let start = place.end + 3;
            let end = self.end_of(start, |c| c.is_whitespace() || "/'\"".contains(c));
            let (credentials, _) = self.text[start..end].rsplit_once('@')?;
            return self.literal(start + credentials.find(':')? + 1..start + credentials.len());
        }
        if matches!(word, "-u" | "--user" | "--proxy-user") {
            let pair = self.value(place.end + rest.strip_prefix([' ', '=']).map(|_| 1)?, false)?;
            let (user, password) = self.text[pair.clone()].split_once(':')?;
            // `docker run -u 1000:1000` names a user and a group.
            let is_group = password == user || password.parse::<u32>().is_ok();
            return self.literal(pair.start + user.len() + 1..pair.end).filter(|_| !is_group);
        }
        if is_token(word) {
            return Some(place);
        }
        self.named_value(word, place.end)
    }

    fn named_value(&self, name: &str, end: usize) -> Option<Range<usize>> {
        let rest = &self.text[end..];
        let next = |skipped: &str| self.text.len() - skipped.trim_start_matches(' ').len();
        let is = |known: &str| name.eq_ignore_ascii_case(known);
        let quoted_next = rest.starts_with(" '") || rest.starts_with(" \"");
        let is_sql =
            is("password") || (is("by") && self.previous.eq_ignore_ascii_case("identified"));
        let is_piped = matches!(name, "echo" | "printf") && feeds_a_secret(rest);
        if is_piped {
            return self.literal(next(rest)..self.end_of(end, |c| c == '|') - 1);
        }
        if (is_sql && quoted_next) || (name == "Bearer" && rest.starts_with(' ')) {
            return self.value(next(rest), false);
        }
        if !names_a_secret(name) {
            return None;
        }
        // The name may be a quoted key, as in JSON.
        let after = rest.trim_start_matches(['\\', '"', '\'']).trim_start_matches(' ');
        if let Some(value) = after.strip_prefix('=') {
            let spaced = rest.starts_with(' ');
            self.value(if spaced { next(value) } else { self.text.len() - value.len() }, false)
        } else if let Some(value) = after.strip_prefix(':') {
            self.value(next(value), is("authorization") || is("cookie"))
        } else if rest.starts_with(' ') && (name.starts_with('-') || self.is_being_set(name)) {
            self.value(next(rest), false).filter(|value| !self.text[value.start..].starts_with('-'))
        } else {
            None
        }
    }

    /// As in `aws configure set aws_secret_access_key …` and `npm config set …:_authToken …`.
    fn is_being_set(&self, name: &str) -> bool {
        (self.previous == "set" && !self.flags.contains(&"--body")) || name.starts_with('_')
    }

    /// The quoted or bare value that starts here. A header's value may have blanks in it.
    fn value(&self, start: usize, has_blanks: bool) -> Option<Range<usize>> {
        let rest = &self.text[start..];
        if let Some(quote) = ["\\\"", "\"", "'"].into_iter().find(|quote| rest.starts_with(quote)) {
            let start = start + quote.len();
            let inside = &self.text[start..];
            let closes = |(at, _): &(usize, &str)| quote != "\"" || !inside[..*at].ends_with('\\');
            let length =
                inside.match_indices(quote).find(closes).map_or(inside.len(), |(at, _)| at);
            return self.literal(start..start + length);
        }
        let ends = |c: char| "\n'\"".contains(c) || (!has_blanks && " \t;&|".contains(c));
        self.literal(start..self.end_of(start, ends))
    }

    /// A value that only names a variable gives nothing away, and tells a reader more than a mark.
    fn literal(&self, place: Range<usize>) -> Option<Range<usize>> {
        let value = self.text.get(place.clone())?.trim_matches('"');
        let value = value.strip_prefix("Bearer ").unwrap_or(value);
        let variable = value.strip_prefix('$').map(|name| name.trim_matches(['{', '}']));
        let is_name = |name: &str| name.chars().all(|c| c.is_ascii_uppercase() || c == '_');
        (!variable.is_some_and(is_name) && !value.starts_with("$(") && value != MARK)
            .then_some(place)
    }
}

fn feeds_a_secret(rest: &str) -> bool {
    let line = rest.lines().next().unwrap_or_default();
    line.split_once(" |").is_some_and(|(echoed, reader)| {
        !echoed.contains('|') && READS_SECRET.iter().any(|sign| reader.contains(sign))
    })
}

fn names_a_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let last = name.rsplit(['_', '-', '.']).next().unwrap_or_default();
    if HARMLESS_LAST_WORDS.contains(&last) || name == "pwd" {
        return false;
    }
    let joined = name.replace(['_', '-'], "");
    LAST_WORDS.contains(&last) || NAME_PARTS.iter().any(|part| joined.contains(part))
}

/// A known issuer's token, or a long run of letters and digits that no person would have made up.
fn is_token(word: &str) -> bool {
    if word.len() < 16 {
        return false;
    }
    let issued = PREFIXES.iter().find_map(|prefix| word.strip_prefix(prefix));
    if issued.is_some_and(|body| body.contains(|c: char| c.is_ascii_digit() || c.is_uppercase())) {
        return true;
    }
    let has = |class: fn(&u8) -> bool| word.bytes().any(|byte| class(&byte));
    let class = |byte: u8| (byte.is_ascii_digit(), byte.is_ascii_uppercase());
    let changes =
        word.as_bytes().windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count();
    word.len() >= 24
        && changes * 2 >= word.len()
        && [u8::is_ascii_digit, u8::is_ascii_uppercase, u8::is_ascii_lowercase].into_iter().all(has)
}

#[cfg(test)]
mod tests {
    use super::{MARK, redact};

    /// In each case the secret is what stands between « and ».
    const SECRETS: &[&str] = &[
        "API_KEY=«abc» PGPASSWORD='«two words»' make deploy",
        "export GITHUB_TOKEN=\"«a\\\"b»\"; git push",
        "curl -H 'Authorization: «Basic dXNlcg==»' -H \"X-Api-Key: «k1»\" https://example.com",
        "curl -u admin:«hunter2» 'https://example.com/?page=2&access_token=«t0»&x=1'",
        "curl -d '{\"user\": \"a\", \"password\": \"«p w»\"}' example.com",
        "curl -d \"{\\\"clientSecret\\\":\\\"«s3»\\\"}\" example.com",
        "psql postgres://app:«p@ss»@db/shop -c \"ALTER USER app PASSWORD '«new»'\"",
        "mysql -uroot -p«hunter2» -e \"CREATE USER a IDENTIFIED BY '«x»'\"; mkdir -p out",
        "sshpass -p «hunter2» ssh host",
        "redis-cli -a «hunter2» FLUSHALL",
        "deploy --token «abc» --db-password=«d» --force",
        "aws configure set aws_secret_access_key «wJal/rXUt»",
        "npm config set //example.com/:_authToken «abc»",
        "gh secret set DEPLOY_KEY --body «abc»",
        "echo «hunter2» | docker login --password-stdin",
        "git push https://«ghp_0123456789abcdefghij»@example.com/a.git",
        "echo «AKIAIOSFODNN7EXAMPLE» «q7Zp2LmX9vB4nK8sT1wY6rD3» > notes",
        "echo '-----BEGIN RSA PRIVATE KEY-----«\nMIIB\n»-----END RSA PRIVATE KEY-----' > k",
        "echo 'password = «hunter2»' >> app.ini",
    ];

    #[test]
    fn secrets_go_and_everything_else_stays() {
        for case in SECRETS {
            let parts = || case.split(['«', '»']).enumerate();
            let clean: String = parts().map(|(n, part)| [part, MARK][n % 2]).collect();
            assert_eq!(redact(&case.replace(['«', '»'], "")), clean);
            assert_eq!(redact(&clean), clean);
        }
    }

    #[test]
    fn ordinary_commands_stay_whole() {
        for command in [
            "git push --force origin 4b825dc642cb6eb9a060e54bf8d69288fbee4904:main",
            "git commit -m 'Rotate the token before it expires' --author=A",
            "docker run -u 1000:1000 -p 80:80 --env-file .env app && mkdir -p out",
            "TOKEN=$(gh auth token) curl -H \"Authorization: Bearer $TOKEN\" localhost:80/a@b",
            "deploy --token-file ~/.token --max-tokens 5 ssh://git@example.com/a.git",
            "rm src/components/UserProfileSettings2Panel.test.tsx sk-learn-notes-and-more",
        ] {
            assert_eq!(redact(command), command);
        }
    }

    proptest::proptest! {
        #[test]
        fn any_text_can_be_redacted(
            text in r#"(key|-p|mysql|echo|-u|a://|-stdin|-----BEGIN|[ =:@|'"\\é\n$-]){0,24}"#
        ) {
            proptest::prop_assert_eq!(redact(&text).is_empty(), text.is_empty());
        }
    }
}
