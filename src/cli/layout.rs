//! Fits text and tables to the terminal, or to 80 columns where there is none.

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::output::{DIM, Output, paint};
use crate::model::wording::printable;

const GAP: &str = "  ";
/// The last column is not squeezed below this, even if the line then runs over.
const NARROWEST: usize = 24;

pub fn width() -> usize {
    let terminal = terminal_size::terminal_size_of(std::io::stdout());
    terminal.map_or(80, |(columns, _)| usize::from(columns.0).clamp(60, 140))
}

/// `text` in lines of at most `most` columns, safe to show. Its own line breaks stay, and a
/// command in backticks stays on one line if it fits, so that it can be copied.
pub fn wrap(text: &str, most: usize) -> Vec<String> {
    const BOUND: &str = "\u{a0}";
    let bind = |(place, part): (usize, &str)| {
        let is_command = place % 2 == 1 && part.width() + 3 <= most;
        if is_command { part.replace(' ', BOUND) } else { part.into() }
    };
    let lines_of = |paragraph: &str| {
        let bound: Vec<String> = paragraph.split('`').enumerate().map(bind).collect();
        let mut lines = fill(&bound.join("`"), most);
        lines.resize(lines.len().max(1), String::new());
        lines
    };
    printable(text).split('\n').flat_map(lines_of).map(|line| line.replace(BOUND, " ")).collect()
}

/// `text` in lines of at most `width` columns. A longer word, such as a path, stays whole.
fn fill(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_ascii_whitespace() {
        match lines.last_mut().filter(|line| line.width() + 1 + word.width() <= width) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.into()),
        }
    }
    lines
}

/// Prints `text` wrapped, after `lead` on the first line and under its end on the others.
pub fn hanging(out: &mut Output, lead: &str, text: &str) {
    let indent = anstream::adapter::strip_str(lead).to_string().width();
    let blank = " ".repeat(indent);
    for (row, line) in wrap(text, width().saturating_sub(indent).max(NARROWEST)).iter().enumerate()
    {
        out.line(format!("{}{line}", if row == 0 { lead } else { &blank }).trim_end());
    }
}

pub fn paragraph(out: &mut Output, text: &str) {
    hanging(out, "", text);
}

pub struct Cell {
    text: String,
    style: Style,
}

impl Cell {
    pub fn styled(style: Style, text: &str) -> Self {
        Self { text: printable(text).into_owned(), style }
    }
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::styled(Style::new(), text.as_ref())
    }
}

/// Prints rows under their headings. The last column wraps; a cell that is too wide for its
/// column stays whole, and the rest of its row moves to the next line.
pub fn table<const N: usize>(out: &mut Output, headings: [&str; N], mut rows: Vec<[Cell; N]>) {
    rows.insert(0, headings.map(|heading| Cell::styled(DIM, heading)));
    let widest = width() * 3 / 8;
    let column = |at: usize| {
        let fitting = rows.iter().map(|row| row[at].text.width()).filter(|cell| *cell <= widest);
        fitting.max().unwrap_or(0) + GAP.len()
    };
    let columns: Vec<usize> = (0..N - 1).map(column).collect();
    for row in &rows {
        let (mut line, mut used) = (String::new(), 0);
        for (cell, column) in row.iter().zip(&columns) {
            used += column;
            let text = cell.text.replace(['\n', '\t'], " ");
            line += &paint(cell.style, &text);
            if text.width() + GAP.len() > *column {
                out.line(std::mem::replace(&mut line, " ".repeat(used)));
            } else {
                line += &" ".repeat(column - text.width());
            }
        }
        let last = &row[N - 1];
        for text in wrap(&last.text, width().saturating_sub(used).max(NARROWEST)) {
            let start = std::mem::replace(&mut line, " ".repeat(used));
            if text.is_empty() {
                out.line(start.trim_end());
            } else {
                out.line(start + &paint(last.style, &text));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::wrap;

    #[test]
    fn wrapping_counts_columns_and_keeps_commands_whole() {
        assert_eq!(wrap("one two three\nfour", 7), ["one two", "three", "four"]);
        assert_eq!(wrap("日本語 日本語", 8), ["日本語", "日本語"]);
        assert_eq!(wrap("then `git push` it", 12), ["then", "`git push`", "it"]);
        assert_eq!(wrap("\u{1b}[2J", 20), [r"\u{1b}[2J"]);
    }
}
