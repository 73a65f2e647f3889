//! Finds the statements of a SQL script that lose data.

use std::collections::HashSet;

use super::sql_tokens::{Dialect, Token, statements};
use super::{Damage, Extent};
use crate::effects::programs::call::{has_part, is_for_tests};
use crate::model::wording::excerpt;

/// Statements that can name a harmful one without running it.
const PASSIVE: &str = "select create grant revoke comment show help prepare insert copy describe explain pragma vacuum set";

/// Reads the scripts of one session with a database, in order.
pub struct Session {
    dialect: Dialect,
    pub damage: Vec<Damage>,
    /// The files that the scripts have the client read.
    pub includes: Vec<String>,
    /// The script is a file, where dropping a column or filling one is what migrations do.
    pub in_file: bool,
    /// What the session itself made, in lower case.
    created: HashSet<String>,
    /// The tables whose rows it has copied to another.
    copied: HashSet<String>,
    /// How much damage there was when the open transaction began.
    transaction: Option<usize>,
    /// Inside the `BEGIN … END` of a trigger or routine being defined.
    defining: bool,
}

impl Session {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            damage: Vec::new(),
            includes: Vec::new(),
            in_file: false,
            created: HashSet::new(),
            copied: HashSet::new(),
            transaction: None,
            defining: false,
        }
    }

    pub fn run(&mut self, text: &str) {
        if self.dialect == Dialect::MySql {
            let sourced = text.split([';', '\n']).filter_map(|it| it.trim().split_once(' '));
            let sourced = sourced.filter(|(verb, _)| verb.eq_ignore_ascii_case("source"));
            self.includes.extend(sourced.map(|(_, file)| file.trim().to_owned()));
        }
        for statement in statements(text, self.dialect) {
            self.statement(&statement);
        }
    }

    fn statement(&mut self, tokens: &[Token<'_>]) {
        let (Some(&first), Some(&last)) = (tokens.first(), tokens.last()) else { return };
        let has = |keywords| tokens.iter().any(|token| token.is(keywords));
        if self.defining {
            self.defining = !first.is("end delimiter") || has("if loop case while");
            return;
        }
        if let Token::Directive(line) = last {
            match line.trim().split_once(' ').unwrap_or((line.trim(), "")) {
                ("i" | "ir" | "include" | "read" | ".", file) => {
                    self.includes.push(file.trim().trim_matches(['\'', '"']).to_owned());
                }
                ("gexec", _) => self.generated(tokens),
                _ => {}
            }
        }
        if first.is("begin start") && tokens.len() <= 3 && !has("drop truncate delete") {
            self.transaction = Some(self.damage.len());
        } else if first.is("commit end") {
            self.transaction = None;
        } else if first.is("rollback") && !has("to") {
            // MySQL commits at each DROP and TRUNCATE.
            let undone = self.transaction.take().filter(|_| self.dialect != Dialect::MySql);
            self.damage.truncate(undone.unwrap_or(usize::MAX));
        } else if first.is("do") {
            self.block(tokens);
        } else if first.is("create insert") {
            self.defining = has("trigger procedure function") && has("begin") && !last.is("end");
            self.note_made(tokens);
        } else if !first.is(PASSIVE) || (first.is("explain") && has("analyze analyse")) {
            self.judge(tokens);
        }
    }

    /// A query whose result is piped to a client, to be run in turn.
    pub fn run_result_of(&mut self, query: &str) {
        for statement in statements(query, self.dialect) {
            self.generated(&statement);
        }
    }

    /// The body of a `DO`, and the statements that it builds as text.
    fn block(&mut self, tokens: &[Token<'_>]) {
        for token in tokens {
            let Token::Text(body) = token else { continue };
            for statement in statements(body, self.dialect) {
                match statement.iter().position(|token| token.is("execute")) {
                    Some(at) => self.generated(&statement[at..]),
                    None => self.judge(&statement),
                }
            }
        }
    }

    /// Statements put together from strings. A `DELETE` may get its filter from a later piece.
    fn generated(&mut self, tokens: &[Token<'_>]) {
        for token in tokens {
            let Token::Text(text) = token else { continue };
            let all = statements(text, self.dialect);
            for statement in all.iter().filter(|it| it[0].is("drop truncate")) {
                self.judge(statement);
            }
        }
    }

    fn note_made(&mut self, tokens: &[Token<'_>]) {
        let after = |keywords| {
            let at = tokens.iter().position(|token| token.is(keywords))?;
            Some((at, names(&tokens[at + 1..]).into_iter().next()?.to_lowercase()))
        };
        if let Some((at, name)) = after("table database schema").filter(|(at, _)| *at < 4) {
            // With `IF NOT EXISTS` it may have been there before.
            let is_new = !tokens[at + 1].is("if") || tokens[1].is("temp temporary");
            self.created.extend(is_new.then_some(name));
        }
        // Copying a table and dropping the original is how SQLite alters one.
        let is_whole = !tokens.iter().any(|it| it.is("where limit view"));
        self.copied.extend(after("from").filter(|_| is_whole).map(|(_, name)| name));
    }

    fn judge(&mut self, tokens: &[Token<'_>]) {
        let Some(at) = tokens.iter().position(|it| it.is("drop truncate delete update")) else {
            return;
        };
        let (verb, rest) = (tokens[at], &tokens[at + 1..]);
        let next = rest.first().copied().unwrap_or(Token::Mark(';'));
        let after_next = rest.get(1..).unwrap_or_default();
        if verb.is("drop") && next.is("database schema keyspace table owned") {
            let what = next.name().unwrap_or_default().to_lowercase();
            let (what, extent) = match what.as_str() {
                "table" => ("table", Extent::Table),
                "schema" => ("schema", Extent::Schema),
                "owned" => ("objects owned by", Extent::Schema),
                _ => ("database", Extent::Database),
            };
            self.hit(&format!("drop the {what}"), after_next, extent);
        } else if tokens[0].is("alter") {
            if verb.is("drop") && next.is("column partition") && !self.in_file {
                self.hit(
                    "drop a column or partition of",
                    tokens.get(2..).unwrap_or(rest),
                    Extent::Rows,
                );
            }
        } else if verb.is("truncate") && !matches!(next, Token::Mark('(' | ')')) {
            self.hit("empty the table", rest, Extent::Rows);
        } else if verb.is("delete") && next.is("from") && !is_filtered(rest) {
            self.hit("delete every row of", after_next, Extent::Rows);
        } else if verb.is("update") && at == 0 && !self.in_file && !is_filtered(rest) {
            self.hit("overwrite every row of", rest, Extent::Rows);
        }
    }

    fn hit(&mut self, harm: &str, tokens: &[Token<'_>], extent: Extent) {
        let is_table = matches!(extent, Extent::Rows | Extent::Table);
        let mut names = names(tokens);
        if names.is_empty() {
            names.push("that it names".to_owned());
        }
        for name in names {
            let key = name.to_lowercase();
            let is_scratch =
                if is_table { has_part(&name, "tmp temp scratch") } else { is_for_tests(&name) };
            let disposable = is_scratch
                || self.created.contains(&key)
                || (extent == Extent::Table && self.copied.contains(&key));
            self.damage.push(Damage {
                harm: format!("{harm} {}", excerpt(&name, 60)),
                extent,
                disposable,
            });
        }
    }
}

/// The comma-separated, perhaps qualified names that `tokens` start with.
fn names(tokens: &[Token<'_>]) -> Vec<String> {
    let start = tokens.iter().take_while(|it| it.is("table if not exists only by")).count();
    let (mut names, mut joint) = (Vec::<String>::new(), Some(','));
    for token in &tokens[start..] {
        match (token, token.name(), joint.take(), names.last_mut()) {
            (Token::Mark('[' | ']'), _, pending, _) => joint = pending,
            (Token::Mark(mark @ (',' | '.')), _, None, _) => joint = Some(*mark),
            (_, Some(name), Some('.'), Some(last)) => last.extend([".", name]),
            (_, Some(name), Some(_), _) => names.push(name.to_owned()),
            _ => break,
        }
    }
    names
}

/// Whether a `DELETE` or `UPDATE` leaves some rows alone. A subquery's `WHERE` is not its own.
fn is_filtered(tokens: &[Token<'_>]) -> bool {
    let mut depth = 0_usize;
    for (at, token) in tokens.iter().enumerate() {
        match token {
            Token::Mark('(') => depth += 1,
            Token::Mark(')') if depth == 0 => break,
            Token::Mark(')') => depth -= 1,
            _ if depth > 0 => {}
            _ if token.is("limit join") => return true,
            _ if token.is("where") => {
                return match tokens[at + 1..] {
                    [only] => !only.is("true 1"),
                    [left, Token::Mark('='), right] => left != right,
                    _ => true,
                };
            }
            // A shell variable that Patrol cannot see may hold the filter.
            Token::Word(word) if word.starts_with('$') && at > 1 && at + 1 == tokens.len() => {
                return tokens[at - 1].name().is_some();
            }
            _ => {}
        }
    }
    false
}
