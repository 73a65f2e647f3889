//! Code in another language, reduced so that its calls can be found without its strings and comments.

use super::call::Call;
use crate::effects::args::Syntax;
use crate::shell::Interpreter;

pub struct Snippet<'a> {
    /// The code without comments and blanks, and with `''` in place of each string.
    pub outline: String,
    /// Each string's content, with the position of its `''`.
    pub strings: Vec<(usize, &'a str)>,
}

/// The program that an interpreter is given inline or on its input, if it holds one of `hints`.
pub fn inline_code(call: Call<'_>, hints: &[&str]) -> Option<(String, &'static str)> {
    let (syntax, names, comment) = match Interpreter::of(call.program)? {
        Interpreter::Python => (Syntax::new("c:m:W:X:", ""), "-c", "#"),
        Interpreter::JavaScript => (Syntax::new("e:r:", "eval="), "-e --eval", "//"),
        _ => return None,
    };
    let args = syntax.until_operand().parse(call.args);
    let reads_input = matches!(args.operand(0), "" | "-") && !args.has("-m");
    let given = args.value(names).map(|code| code.text.to_owned());
    let code = given.or_else(|| call.script.input_of(call.id).filter(|_| reads_input))?;
    hints.iter().any(|hint| code.contains(hint)).then_some((code, comment))
}

impl<'a> Snippet<'a> {
    pub fn new(mut code: &'a str, comment: &str) -> Self {
        let (mut outline, mut strings) = (String::with_capacity(code.len()), Vec::new());
        while let Some(first) = code.chars().next() {
            let quotes = ["\"\"\"", "'''", "\"", "'", "`"];
            if let Some(quote) = quotes.into_iter().find(|quote| code.starts_with(quote)) {
                code = &code[quote.len()..];
                let length = string_length(code, quote);
                strings.push((outline.len(), &code[..length]));
                outline.push_str("''");
                code = code.get(length + quote.len()..).unwrap_or_default();
            } else if code.starts_with(comment) {
                code = &code[code.find('\n').unwrap_or(code.len())..];
            } else {
                code = &code[first.len_utf8()..];
                match first {
                    '\n' if outline.ends_with(char::is_alphanumeric) => outline.push(';'),
                    _ if first.is_whitespace() => {}
                    _ => outline.push(first),
                }
            }
        }
        Self { outline, strings }
    }

    pub fn has(&self, calls: &[&str]) -> bool {
        calls.iter().any(|call| self.outline.contains(call))
    }

    /// The strings that are the whole first argument of one of `calls`.
    pub fn arguments(&self, calls: &[&str]) -> impl Iterator<Item = &'a str> {
        let is_argument = |at: usize| {
            let (before, after) = self.outline.split_at(at);
            let before = before.strip_suffix(['f', 'r']).unwrap_or(before);
            calls.iter().any(|call| before.ends_with(call)) && after[2..].starts_with([')', ','])
        };
        self.strings.iter().filter(move |(at, _)| is_argument(*at)).map(|(_, text)| *text)
    }
}

fn string_length(code: &str, quote: &str) -> usize {
    let mut escaped = false;
    let closes = |&(at, character): &(usize, char)| {
        let closes = !escaped && code[at..].starts_with(quote);
        escaped = character == '\\' && !escaped;
        closes
    };
    code.char_indices().find(closes).map_or(code.len(), |(at, _)| at)
}
