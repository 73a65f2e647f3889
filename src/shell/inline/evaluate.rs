//! Walks a snippet's tokens once, keeping the values that are plain and noting each call.

use std::collections::BTreeMap;

use super::tokens::{self, Literal, Token};
use super::{Language, Step, comprehension};
use crate::shell::escapes;
use crate::shell::value::{Field, UNKNOWN};

/// Deeper expressions are still searched for calls, but have no value.
const DEEPEST: usize = 16;
/// No path or command is longer, and ignoring the rest keeps `a = a + a` cheap.
const LONGEST_VALUE: usize = 4096;

#[derive(Debug, Clone, Default)]
pub enum Value {
    #[default]
    Unknown,
    Text(String),
    /// A list, or in a loop each of its items.
    List(Vec<String>),
    /// A module, function or other name, with dots.
    Name(String),
}

impl Value {
    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            _ => UNKNOWN.into(),
        }
    }

    pub fn items(&self) -> Vec<String> {
        match self {
            Self::List(items) => items.clone(),
            _ => vec![self.text()],
        }
    }

    fn bounded(self) -> Self {
        let size = match &self {
            Self::Unknown => 0,
            Self::Text(text) | Self::Name(text) => text.len(),
            Self::List(items) => items.iter().map(|item| item.len() + 1).sum(),
        };
        if size > LONGEST_VALUE { Self::Unknown } else { self }
    }
}

#[derive(Default)]
pub struct Arguments<'a> {
    pub positional: Vec<Value>,
    pub named: BTreeMap<&'a str, Value>,
}

pub struct Evaluator<'a> {
    tokens: &'a [Token<'a>],
    variables: BTreeMap<&'a str, Value>,
    depth: usize,
    args: &'a [Field],
    pub language: Language,
    pub var: &'a dyn Fn(&str) -> Option<String>,
    pub steps: Vec<Step>,
}

pub fn run(
    tokens: &[Token<'_>],
    language: Language,
    args: &[Field],
    var: &dyn Fn(&str) -> Option<String>,
) -> Vec<Step> {
    let (variables, steps) = (BTreeMap::new(), Vec::new());
    let mut evaluator = Evaluator { tokens, variables, depth: 0, args, language, var, steps };
    while !evaluator.tokens.is_empty() {
        evaluator.statement();
    }
    evaluator.steps
}

impl<'a> Evaluator<'a> {
    fn skip(&mut self, count: usize) {
        self.tokens = self.tokens.get(count..).unwrap_or_default();
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.tokens.first() == Some(&Token::Mark(mark));
        self.skip(usize::from(found));
        found
    }

    /// Takes at least one token.
    fn statement(&mut self) -> Value {
        use Token::{Mark, Name};
        let (name, skip) = match *self.tokens {
            [Name(_), Mark('='), Mark('=' | '~' | '>'), ..] => ("", 0),
            [Name(name), Mark('=') | Name("of"), ..] => (name, 2),
            [Name("for"), Name(name), Name("in"), ..] => (name, 3),
            [Name(module), Name("as"), Name(name), ..] => {
                self.variables.insert(name, Value::Name(module.to_owned()));
                self.skip(3);
                return Value::Unknown;
            }
            [Name("from"), Name(module), Name("import"), ..] => {
                self.skip(3);
                while let [Name(name), ..] = *self.tokens {
                    self.variables.insert(name, Value::Name(format!("{module}.{name}")));
                    self.skip(1);
                    self.eat(',');
                }
                return Value::Unknown;
            }
            _ => ("", 0),
        };
        self.skip(skip);
        let left = self.tokens.len();
        let value = self.expression();
        if !name.is_empty() {
            self.variables.insert(name, value.clone());
        }
        self.skip(usize::from(self.tokens.len() == left));
        value
    }

    fn expression(&mut self) -> Value {
        let mut value = self.operand();
        let dot_joins = matches!(self.language, Language::Perl | Language::Php);
        loop {
            let glue = if self.eat('+') || (dot_joins && self.eat('.')) {
                ""
            } else if self.eat('/') {
                "/"
            } else if self.eat('%') {
                self.operand();
                value = Value::Unknown;
                continue;
            } else {
                return value;
            };
            value = Value::Text([value.text(), self.operand().text()].join(glue)).bounded();
        }
    }

    fn operand(&mut self) -> Value {
        if self.depth == DEEPEST {
            return Value::Unknown;
        }
        self.depth += 1;
        let mut value = self.primary();
        while let Some(next) = self.postfix(&value) {
            value = next.bounded();
        }
        self.depth -= 1;
        value
    }

    fn primary(&mut self) -> Value {
        let value = match self.tokens.first() {
            Some(Token::Text(literal)) => self.literal(literal),
            Some(Token::Name(name)) => {
                self.variables.get(name).cloned().unwrap_or_else(|| Value::Name((*name).to_owned()))
            }
            Some(Token::Mark(open @ ('(' | '['))) => {
                self.skip(1);
                self.bind_ahead();
                let mut items =
                    self.arguments(Some(if *open == '(' { ')' } else { ']' })).positional;
                return match items.pop_if(|_| *open == '(') {
                    Some(only) if items.is_empty() => only,
                    last => {
                        Value::List(items.iter().chain(&last).map(Value::text).collect()).bounded()
                    }
                };
            }
            _ => return Value::Unknown,
        };
        self.skip(1);
        value.bounded()
    }

    /// Gives a comprehension's variable its value. What that runs is noted when its turn comes.
    fn bind_ahead(&mut self) {
        let Some((name, items)) = comprehension::binding(self.tokens) else { return };
        let (rest, steps) = (std::mem::replace(&mut self.tokens, items), self.steps.len());
        let value = self.expression();
        self.variables.insert(name, value);
        self.tokens = rest;
        self.steps.truncate(steps);
    }

    /// Applies the member access, call or index that follows `value`, if one does.
    fn postfix(&mut self, value: &Value) -> Option<Value> {
        use Token::{Mark, Name, Text};
        let bare_calls = matches!(self.language, Language::Ruby | Language::Perl);
        let dot_joins = matches!(self.language, Language::Perl | Language::Php);
        Some(match (value, self.tokens) {
            (Value::Name(name), [Mark('.'), Name(member), ..]) => {
                self.skip(2);
                self.member(name, member)
            }
            (_, [Mark('.'), Name(method), ..]) if !dot_joins => {
                self.skip(2);
                let arguments =
                    if self.eat('(') { self.arguments(Some(')')) } else { Arguments::default() };
                self.method(value, method, &arguments)
            }
            (Value::Name(name), [Mark('('), ..]) => {
                self.skip(1);
                let arguments = self.arguments(Some(')'));
                self.call(name, &arguments)
            }
            (
                Value::Name(name),
                [Mark('{'), Name(key) | Text(Literal { text: key, .. }), Mark('}'), ..],
            ) if name == "$ENV" => {
                self.skip(3);
                self.member("ENV", key)
            }
            (_, [Mark('['), ..]) => {
                self.skip(1);
                match (value, &self.arguments(Some(']')).positional[..]) {
                    (Value::Name(name), [Value::Text(key) | Value::Name(key)]) => {
                        self.member(name, key)
                    }
                    _ => Value::Unknown,
                }
            }
            (Value::Name(name), [Text(_) | Name(_), ..]) if bare_calls && name != "my" => {
                let arguments = self.arguments(None);
                self.call(name, &arguments)
            }
            _ => return None,
        })
    }

    fn member(&self, name: &str, member: &str) -> Value {
        let text = match (name, member) {
            ("os.environ" | "process.env", "get") => None,
            ("os.environ" | "process.env" | "ENV", _) => (self.var)(member),
            ("Dir", "home") => (self.var)("HOME"),
            ("sys.argv" | "process.argv", _) => {
                let index = member.parse::<usize>().ok().and_then(|index| index.checked_sub(1));
                index.and_then(|index| Some(self.args.get(index)?.text.clone()))
            }
            _ => None,
        };
        text.map_or_else(|| Value::Name(format!("{name}.{member}")), Value::Text)
    }

    /// Reads through `close`, or without one to the end of the statement.
    fn arguments(&mut self, close: Option<char>) -> Arguments<'a> {
        use Token::{Mark, Name};
        let mut arguments = Arguments::default();
        // An argument has a value only if it is a single expression.
        let mut fresh = true;
        loop {
            match *self.tokens {
                [] => return arguments,
                [Mark('\n' | ';' | ')' | '}') | Name("or" | "if" | "unless" | "and"), ..]
                    if close.is_none() =>
                {
                    return arguments;
                }
                [Mark(mark), ..] if Some(mark) == close => {
                    self.skip(1);
                    return arguments;
                }
                [Mark(mark @ (',' | '\n' | '{' | '}')), ..] => {
                    fresh |= mark != '\n';
                    self.skip(1);
                }
                [Name(name), Mark('=' | ':'), next, ..]
                    if fresh && !matches!(next, Mark('=' | '>')) =>
                {
                    self.skip(2);
                    arguments.named.insert(name, self.expression());
                    fresh = false;
                }
                _ => {
                    let value = self.statement();
                    if std::mem::take(&mut fresh) {
                        arguments.positional.push(value);
                    } else if let Some(last) = arguments.positional.last_mut() {
                        *last = Value::Unknown;
                    }
                }
            }
        }
    }

    fn literal(&mut self, literal: &Literal<'_>) -> Value {
        let (mut text, mut rest) = (String::new(), literal.text);
        while let Some((before, after)) =
            rest.split_once(literal.opener).filter(|_| !literal.opener.is_empty())
        {
            let (name, after) = match (literal.opener, after.strip_prefix("ENV{")) {
                ("$", None) => {
                    let end = after.find(|c| !tokens::is_name(c)).unwrap_or(after.len());
                    (&rest[before.len()..=before.len() + end], &after[end..])
                }
                (_, key) => key.unwrap_or(after).split_once('}').unwrap_or((after, "")),
            };
            text.push_str(&escapes::decode(before));
            text.push_str(&self.interpolated(name).text());
            rest = after;
            if text.len() > LONGEST_VALUE {
                return Value::Unknown;
            }
        }
        text.push_str(&escapes::decode(rest));
        if literal.runs {
            self.steps.push(Step::Line { text, directory: None });
            return Value::Unknown;
        }
        Value::Text(text)
    }

    fn interpolated(&self, code: &str) -> Value {
        match code {
            "HOME" | "process.env.HOME" | "os.homedir()" | "Dir.home" | "Path.home()" => {
                self.member("ENV", "HOME")
            }
            _ => self.variables.get(code).cloned().unwrap_or_default(),
        }
    }
}
