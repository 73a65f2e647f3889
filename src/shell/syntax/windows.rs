//! A small reader for PowerShell and `cmd`: statements, pipes, quoting, variables and redirects.
//!
//! Control flow is not followed: the statements of every block are listed as if they all ran.

use super::words::Reader;
use super::{
    Compound, Item, List, Operator, Parameter, Part, Pipeline, Redirect, Stage, Statement,
};

#[derive(Clone, Copy)]
pub struct Flavour {
    /// `cmd`, not PowerShell.
    pub cmd: bool,
}

impl Flavour {
    /// Reads up to `close`, or to the end of the text.
    pub fn list(self, reader: &mut Reader<'_>, close: Option<&str>) -> List {
        let mut list = List::new();
        let (mut statement, mut pipeline) = (Statement::default(), Pipeline::default());
        loop {
            let (stage, blocks) = self.stage(reader);
            if !stage.items.is_empty() {
                pipeline.stages.push(stage);
            }
            let block = |body| Stage { compound: Some(Compound::Group(body)), items: Vec::new() };
            let on_failure = reader.eat("||");
            let piped = !on_failure && reader.eat("|");
            if piped {
                pipeline.stages.extend(blocks.into_iter().map(block));
                continue;
            }
            let next = Pipeline { on_failure, ..Pipeline::default() };
            let done = std::mem::replace(&mut pipeline, next);
            statement.pipelines.extend((!done.stages.is_empty()).then_some(done));
            statement.pipelines.extend(
                blocks
                    .into_iter()
                    .map(|body| Pipeline { stages: vec![block(body)], ..Pipeline::default() }),
            );
            if on_failure || reader.eat("&&") {
                continue;
            }
            if !statement.pipelines.is_empty() {
                list.push(std::mem::take(&mut statement));
            }
            match (reader.peek(), close) {
                (_, Some(close)) if reader.eat(close) => return list,
                (None, None) => return list,
                (None, Some(_)) => {
                    reader.unclosed("a bracket");
                    return list;
                }
                _ => reader.at += 1,
            }
        }
    }

    /// One command, and the blocks among its words.
    fn stage(self, reader: &mut Reader<'_>) -> (Stage, Vec<List>) {
        let (mut items, mut blocks) = (Vec::<Item>::new(), Vec::new());
        let mut variable = None;
        loop {
            self.skip_blanks(reader);
            match reader.peek() {
                // PowerShell's call operator.
                Some(b'&') if items.is_empty() && !self.cmd => reader.at += 1,
                None | Some(b'\n' | b';' | b'|' | b')' | b'}' | b'&') => break,
                _ if reader.eat("{") || reader.eat("@{") => {
                    blocks.push(reader.nested(|reader| self.list(reader, Some("}"))));
                }
                Some(b'=') if items.len() == 1 && items[0].written.starts_with('$') => {
                    reader.at += 1;
                    variable = items.pop();
                }
                _ => items.push(self.item(reader)),
            }
        }
        if let Some(variable) = variable {
            items = vec![assignment(&variable, items)];
        }
        (Stage { compound: None, items }, blocks)
    }

    fn skip_blanks(self, reader: &mut Reader<'_>) {
        while !reader.take_while(|b| b" \t\r,".contains(&b)).is_empty()
            || reader.eat("`\n")
            || reader.eat("`\r\n")
        {}
        if !self.cmd && reader.eat("<#") {
            reader.at += reader.rest().find("#>").map_or(reader.rest().len(), |end| end + 2);
        } else if !self.cmd && reader.eat("#") {
            reader.take_while(|b| b != b'\n');
        }
    }

    fn item(self, reader: &mut Reader<'_>) -> Item {
        let start = reader.at;
        let arrow = ["2>", "1>", "*>", ">", "<"].into_iter().find(|arrow| reader.eat(arrow));
        let redirect = arrow.map(|arrow| {
            let operator = match arrow {
                "<" => Operator::Read,
                _ if reader.eat(">") => Operator::Append,
                _ if reader.eat("&") => Operator::Duplicate,
                _ => Operator::Truncate,
            };
            self.skip_blanks(reader);
            Redirect { operator, standard: arrow != "2>" }
        });
        let lead = reader.at - start;
        let mut parts = self.parts(reader, false);
        let written = reader.written(start);
        if ["$null", "nul"].iter().any(|null| written[lead..].eq_ignore_ascii_case(null)) {
            parts = vec![Part::Quoted("/dev/null".into())];
        }
        let word = lead..written.len();
        Item { redirect, parts, written, word, spaced: true, spaced_pipe: true }
    }

    fn parts(self, reader: &mut Reader<'_>, quoted: bool) -> Vec<Part> {
        let mut parts = Vec::new();
        while let Some(byte) = reader.peek() {
            let start = reader.at;
            match byte {
                b'"' if quoted => {
                    reader.at += 1;
                    return parts;
                }
                b'"' => {
                    reader.at += 1;
                    parts.extend(self.parts(reader, true));
                    parts.push(Part::Quoted(String::new()));
                }
                b'%' if self.cmd => parts.push(percent(reader)),
                b'^' if self.cmd && !quoted => {
                    reader.at += 1;
                    push_text(&mut parts, reader.take_char());
                }
                b'`' if !self.cmd => {
                    reader.at += 1;
                    parts.push(Part::Quoted(reader.take_char().replace('n', "\n")));
                }
                _ if !self.cmd
                    && !quoted
                    && let Some(text) = literal(reader) =>
                {
                    push_text(&mut parts, text);
                    parts.push(Part::Quoted(String::new()));
                }
                _ if reader.eat("$(") || (!quoted && (reader.eat("(") || reader.eat("@("))) => {
                    let body = reader.nested(|reader| self.list(reader, Some(")")));
                    let written = reader.written(start);
                    parts.push(Part::Substitution { body, quoted: true, written });
                }
                b'$' if !self.cmd => parts.push(dollar(reader)),
                b'=' if !quoted && matches!(parts[..], [Part::Parameter(_)]) => break,
                _ if !quoted && b" \t\r\n,;|&)}<>".contains(&byte) => break,
                b'{' if !quoted && reader.eat("{}") => push_text(&mut parts, "{}"),
                b'{' if !quoted
                    && !matches!(parts.last(), Some(Part::Bare(it)) if it.ends_with('@')) =>
                {
                    break;
                }
                b'{' if !quoted => {
                    reader.take_while(|b| b != b'}');
                    reader.eat("}");
                    parts.push(Part::Quoted(reader.written(start)));
                }
                _ => push_text(&mut parts, reader.take_char()),
            }
        }
        if quoted {
            reader.unclosed("a double quote");
        }
        parts
    }
}

/// Adds text in which, as cmdlets see it, `~` and wildcards are live even between quotes.
fn push_text(parts: &mut Vec<Part>, text: &str) {
    let text = text.replace('\\', "/");
    match parts.last_mut() {
        _ if text.contains(['{', '[']) => parts.push(Part::Quoted(text)),
        Some(Part::Bare(last)) => last.push_str(&text),
        _ => parts.push(Part::Bare(text)),
    }
}

/// Reads a single-quoted string or a here-string, if one comes next.
fn literal<'a>(reader: &mut Reader<'a>) -> Option<&'a str> {
    let kinds = [("@'", "\n'@"), ("@\"", "\n\"@"), ("'", "'")];
    let (_, close) = kinds.into_iter().find(|(open, _)| reader.eat(open))?;
    let Some((text, _)) = reader.rest().split_once(close) else {
        reader.unclosed("a quote");
        return Some("");
    };
    reader.at += text.len() + close.len();
    Some(text)
}

fn dollar(reader: &mut Reader<'_>) -> Part {
    let start = reader.at;
    reader.at += 1;
    let braced = reader.eat("{");
    let name = reader.take_while(|b| b.is_ascii_alphanumeric() || b"_:".contains(&b));
    let _ = braced && reader.eat("}");
    variable(name, reader.written(start))
}

fn percent(reader: &mut Reader<'_>) -> Part {
    let start = reader.at;
    reader.at += 1;
    let name = reader.take_while(|b| b.is_ascii_alphanumeric() || b == b'_');
    let name = if reader.eat("%") { name } else { "" };
    variable(name, reader.written(start))
}

fn variable_name(name: &str) -> String {
    let name = name.to_ascii_uppercase();
    name.strip_prefix("ENV:").unwrap_or(&name).to_owned()
}

fn variable(name: &str, written: String) -> Part {
    let (name, operator, operand) = match variable_name(name).as_str() {
        "" | "TRUE" | "FALSE" | "NULL" => return Part::Quoted(written),
        "USERPROFILE" => ("HOME".to_owned(), "", Vec::new()),
        "TEMP" | "TMP" => ("TMPDIR".to_owned(), ":-", vec![Part::Quoted("/tmp".into())]),
        name => (name.to_owned(), "", Vec::new()),
    };
    Part::Parameter(Box::new(Parameter {
        name,
        index: None,
        operator,
        operand,
        quoted: true,
        written,
    }))
}

/// `$name = …` as the POSIX shell would write it.
fn assignment(variable: &Item, mut value: Vec<Item>) -> Item {
    let name = variable_name(variable.written.trim_matches(['$', '{', '}']));
    let written: Vec<&str> = value.iter().map(|item| item.written.as_str()).collect();
    let written = written.join(" ");
    let mut parts = vec![Part::Quoted(format!("{name}="))];
    if written.starts_with(char::is_alphabetic) {
        let body = vec![super::grammar::alone(Stage { compound: None, items: value })];
        parts.push(Part::Substitution { body, quoted: true, written: written.clone() });
    } else if value.len() == 1 {
        parts.append(&mut value[0].parts);
    } else {
        parts.push(Part::Array(value));
    }
    Item { parts, written: format!("{name}={written}"), ..Item::default() }
}
