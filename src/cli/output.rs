//! The one way that commands print and end. Colour follows the terminal and `NO_COLOR`.

use std::fmt::Display;
use std::io::{self, BufRead, IsTerminal, Write};

use anstyle::{AnsiColor, Style};

use crate::model::wording::printable;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const CAUTION: Style = AnsiColor::Yellow.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Fine = 0,
    /// A refusal, a failed check.
    Found = 1,
    CouldNotRun = 2,
}

impl Exit {
    pub fn found_if(found: bool) -> Self {
        if found { Self::Found } else { Self::Fine }
    }
}

/// Where a command's report goes: the terminal, or a slash command's answer.
pub struct Output {
    captured: Option<String>,
}

impl Output {
    pub fn terminal() -> Self {
        Self { captured: None }
    }

    pub fn capturing() -> Self {
        Self { captured: Some(String::new()) }
    }

    pub fn into_captured(self) -> String {
        self.captured.unwrap_or_default()
    }

    /// Prints a line. Text from users or agents must come through `paint` or `printable`.
    pub fn line(&mut self, text: impl Display) {
        match &mut self.captured {
            Some(captured) => {
                captured.extend(anstream::adapter::strip_str(&format!("{text}\n")));
            }
            // A closed pipe, as under `| head`, is the reader's choice and no error.
            None => drop(writeln!(anstream::stdout(), "{text}")),
        }
    }

    /// Prints a line as it is, colour included, wherever it goes.
    pub fn raw(&mut self, text: impl Display) {
        if self.captured.is_some() {
            self.line(text);
        } else {
            drop(writeln!(io::stdout(), "{text}"));
        }
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> anyhow::Result<()> {
        self.line(serde_json::to_string_pretty(value)?);
        Ok(())
    }

    /// Prints a remark that is no part of the report, on standard error.
    pub fn remark(&mut self, text: impl Display) {
        if self.captured.is_some() {
            self.line(text);
        } else {
            drop(writeln!(anstream::stderr(), "{text}"));
        }
    }

    /// Asks a yes-or-no question. With no answer to read, it fails and points to `--yes`.
    pub fn confirm(&mut self, question: &str) -> anyhow::Result<bool> {
        let mut answer = String::new();
        if self.captured.is_none() {
            drop(write!(io::stderr(), "{question} [y/N] "));
            io::stdin().lock().read_line(&mut answer)?;
            if !io::stdin().is_terminal() {
                self.remark("");
            }
        }
        anyhow::ensure!(!answer.is_empty(), "there is nobody to ask; pass --yes to go ahead");
        Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
    }
}

/// `text` in a style, with its own control characters spelled out.
pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", printable(text))
}
