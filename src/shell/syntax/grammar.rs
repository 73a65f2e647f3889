//! Has the parser crate find the structure of a skeleton, and puts the real words back into the
//! result.
//!
//! The skeleton of `if grep -q x f; then rm f; fi` is `if w ; then w ; fi`.

use std::rc::Rc;

use shuck_ast::{BinaryOp, Command, CompoundCommand, Span, Stmt, StmtSeq, StmtTerminator};
use shuck_parser::parser::{ParseResult, Parser, ShellDialect, ShellProfile};

use super::reader::ParseError;
use super::tree::{
    CaseArm, CommandList, Compound, Element, IfBranch, Pipeline, PipelineStage, Statement,
};

/// The parser's limit on work. Its default runs out on long lists, since a skeleton is so dense.
const PARSER_FUEL_PER_BYTE: usize = 64;
const PARSER_MAX_DEPTH: usize = 100;

/// `&&`, `||` or `|`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Connector {
    And,
    Or,
    Pipe,
}

/// Keywords and operators as they are, with a placeholder such as `w` for each run of words.
#[derive(Default)]
pub struct Skeleton {
    text: String,
    placeholders: Vec<SkeletonPlaceholder>,
    chain_breaks: Vec<ChainBreak>,
}

struct SkeletonPlaceholder {
    /// The offset just past the placeholder in `Skeleton::text`.
    end: usize,
    /// What the placeholder stands for. Building the tree takes these away.
    elements: Vec<Element>,
}

/// A `;` that stands in for a connector, so that the parser sees no overlong chain.
struct ChainBreak {
    offset: usize,
    connector: Connector,
}

/// Where an element is kept in a skeleton.
#[derive(Clone, Copy, Default)]
pub struct ElementId {
    placeholder: usize,
    index: usize,
}

impl Skeleton {
    /// Appends a keyword or an operator.
    pub fn push_syntax(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push(' ');
    }

    pub fn push_placeholder(&mut self, text: &str, elements: Vec<Element>) {
        self.placeholders.push(SkeletonPlaceholder { end: self.text.len() + text.len(), elements });
        self.push_syntax(text);
    }

    pub fn push_chain_break(&mut self, connector: Connector) {
        self.chain_breaks.push(ChainBreak { offset: self.text.len(), connector });
        self.push_syntax(";");
    }

    pub fn add_to_last_placeholder(&mut self, element: Element) -> ElementId {
        let Some(last) = self.placeholders.last_mut() else { return ElementId::default() };
        let index = last.elements.len();
        last.elements.push(element);
        ElementId { placeholder: self.placeholders.len() - 1, index }
    }

    pub fn element_mut(&mut self, id: ElementId) -> Option<&mut Element> {
        self.placeholders.get_mut(id.placeholder)?.elements.get_mut(id.index)
    }

    /// Builds the tree, reading the skeleton as bash or else as zsh. If `error` is already set, or
    /// the skeleton does not parse, the result is a flat list of its simple commands.
    pub fn into_tree(self, error: &mut Option<ParseError>) -> CommandList {
        if error.is_some() {
            return self.into_flat_list();
        }
        match self.plain_joints() {
            Some(joints) => self.into_plain_list(joints),
            None => self.into_parsed_list(error),
        }
    }

    /// If the skeleton only joins simple commands, as most lines do: the connector before each, or
    /// `None` where a statement starts. Such a line needs no parser, which takes long to start.
    fn plain_joints(&self) -> Option<Vec<Option<Connector>>> {
        if !self.chain_breaks.is_empty() {
            return None;
        }
        let mut joints = Vec::new();
        let mut joint = None;
        let mut tokens = self.text.split_terminator(' ');
        while let Some(token) = tokens.next() {
            if token != "w" {
                return None;
            }
            joints.push(joint);
            joint = match tokens.next() {
                Some("&&") => Some(Connector::And),
                Some("||") => Some(Connector::Or),
                Some("|") => Some(Connector::Pipe),
                Some(";" | "\n") | None => None,
                Some(_) => return None,
            };
        }
        // A connector at the end lacks its command.
        joint.is_none().then_some(joints)
    }

    fn into_plain_list(self, joints: Vec<Option<Connector>>) -> CommandList {
        let mut list = CommandList::new();
        for (joint, placeholder) in joints.into_iter().zip(self.placeholders) {
            let stage = PipelineStage::simple(placeholder.elements);
            match (joint, list.last_mut()) {
                (Some(connector), Some(statement)) => add_stage(statement, connector, stage),
                _ => list.push(stage.into()),
            }
        }
        list
    }

    fn into_parsed_list(mut self, error: &mut Option<ParseError>) -> CommandList {
        let mut parsed = self.parse_as(ShellDialect::Bash);
        if parsed.is_err() {
            let as_zsh = self.parse_as(ShellDialect::Zsh);
            if as_zsh.is_err() {
                let shuck_parser::Error::Parse { message, .. } = parsed.strict_error();
                *error = Some(ParseError::Syntax(message));
                return self.into_flat_list();
            }
            parsed = as_zsh;
        }
        let mut list = self.list(&parsed.file.body);
        // Words that the parser passed over must still reach the rules.
        self.placeholders.retain(|placeholder| !placeholder.elements.is_empty());
        list.extend(self.into_flat_list());
        list
    }

    fn parse_as(&self, dialect: ShellDialect) -> ParseResult {
        let fuel = PARSER_FUEL_PER_BYTE * self.text.len();
        let profile = ShellProfile::native(dialect);
        Parser::with_limits_and_profile(&self.text, PARSER_MAX_DEPTH, fuel, profile).parse()
    }

    /// Makes every run of words a command of its own.
    fn into_flat_list(self) -> CommandList {
        let placeholders = self.placeholders.into_iter();
        placeholders.map(|placeholder| PipelineStage::simple(placeholder.elements).into()).collect()
    }

    /// Takes the elements of the first placeholder at or after the start of `span`.
    fn take_elements(&mut self, span: Span) -> Vec<Element> {
        let start = span.start.offset();
        let index = self.placeholders.partition_point(|placeholder| placeholder.end <= start);
        match self.placeholders.get_mut(index) {
            Some(placeholder) => std::mem::take(&mut placeholder.elements),
            None => Vec::new(),
        }
    }

    /// Takes the name of a function or a loop variable.
    fn take_name(&mut self, span: Span) -> String {
        self.take_elements(span).pop().map(|element| element.written).unwrap_or_default()
    }

    fn take_words(&mut self, words: &[shuck_ast::Word]) -> Vec<Element> {
        words.iter().flat_map(|word| self.take_elements(word.span)).collect()
    }

    fn list(&mut self, sequence: &StmtSeq) -> CommandList {
        let mut list = CommandList::new();
        let mut broken_connector = None;
        for stmt in &sequence.stmts {
            // After a chain break, the previous statement goes on.
            let (mut statement, connector) = match broken_connector {
                Some(connector) => (list.pop().unwrap_or_default(), connector),
                None => (Statement::default(), Connector::And),
            };
            self.extend_statement(&mut statement, connector, stmt);
            statement.background = matches!(stmt.terminator, Some(StmtTerminator::Background(_)));
            list.push(statement);
            broken_connector = self.chain_break_after(stmt);
        }
        list
    }

    /// The connector that the `;` after `stmt` stands in for, if it is a chain break.
    fn chain_break_after(&self, stmt: &Stmt) -> Option<Connector> {
        let offset = stmt.terminator_span?.start.offset();
        let found = self.chain_breaks.binary_search_by_key(&offset, |candidate| candidate.offset);
        Some(self.chain_breaks[found.ok()?].connector)
    }

    /// Joins `stmt` to `statement` with `connector`, flattening the parser's binary chains.
    fn extend_statement(&mut self, statement: &mut Statement, connector: Connector, stmt: &Stmt) {
        let first_new = statement.pipelines.len();
        if let Command::Binary(binary) = &stmt.command {
            let inner_connector = match binary.op {
                BinaryOp::And => Connector::And,
                BinaryOp::Or => Connector::Or,
                BinaryOp::Pipe | BinaryOp::PipeAll => Connector::Pipe,
            };
            self.extend_statement(statement, connector, &binary.left);
            self.extend_statement(statement, inner_connector, &binary.right);
        } else {
            add_stage(statement, connector, self.stage(stmt));
        }
        if let Some(pipeline) = statement.pipelines.get_mut(first_new) {
            pipeline.negated ^= stmt.negated;
        }
    }

    fn function_body(&mut self, stmt: &Stmt) -> CommandList {
        let mut statement = Statement::default();
        self.extend_statement(&mut statement, Connector::And, stmt);
        vec![statement]
    }

    fn stage(&mut self, stmt: &Stmt) -> PipelineStage {
        let mut stage = match &stmt.command {
            Command::Simple(simple) => {
                let mut elements = self.take_elements(simple.span);
                elements.extend(self.take_words(&simple.args));
                PipelineStage::simple(elements)
            }
            Command::Compound(compound) => PipelineStage::compound(self.compound(compound)),
            Command::Function(function) => PipelineStage::compound(Compound::Function {
                name: self.take_name(function.span),
                body: Rc::new(self.function_body(&function.body)),
            }),
            Command::AnonymousFunction(function) => {
                PipelineStage::compound(Compound::Group(self.function_body(&function.body)))
            }
            // A skeleton names no builtin, and `extend_statement` has taken chains apart.
            Command::Builtin(_) | Command::Decl(_) | Command::Binary(_) => PipelineStage::default(),
        };
        for redirect in &stmt.redirects {
            stage.elements.extend(self.take_elements(redirect.span));
        }
        stage
    }

    fn compound(&mut self, compound: &CompoundCommand) -> Compound {
        match compound {
            CompoundCommand::Subshell(body) => Compound::Subshell(self.list(body)),
            CompoundCommand::BraceGroup(body) => Compound::Group(self.list(body)),
            CompoundCommand::If(command) => {
                let mut branches = vec![self.if_branch(&command.condition, &command.then_branch)];
                for (condition, body) in &command.elif_branches {
                    branches.push(self.if_branch(condition, body));
                }
                let otherwise = command.else_branch.as_ref().map(|body| self.list(body));
                Compound::If { branches, otherwise: otherwise.unwrap_or_default() }
            }
            CompoundCommand::Case(command) => {
                let words = self.take_elements(command.word.span);
                let mut arms = Vec::new();
                for case in &command.cases {
                    let spans = case.patterns.iter().map(|pattern| pattern.span);
                    let patterns = spans.flat_map(|span| self.take_elements(span)).collect();
                    arms.push(CaseArm { patterns, body: self.list(&case.body) });
                }
                Compound::Case { words, arms }
            }
            CompoundCommand::For(command) => Compound::For {
                name: self.take_name(command.span),
                words: command.words.as_ref().map(|words| self.take_words(words)),
                body: self.list(&command.body),
            },
            CompoundCommand::While(command) => Compound::While {
                condition: self.list(&command.condition),
                until: false,
                body: self.list(&command.body),
            },
            CompoundCommand::Until(command) => Compound::While {
                condition: self.list(&command.condition),
                until: true,
                body: self.list(&command.body),
            },
            CompoundCommand::ArithmeticFor(command) => {
                self.counted_loop(command.span, &command.body)
            }
            CompoundCommand::Repeat(command) => self.counted_loop(command.span, &command.body),
            CompoundCommand::Arithmetic(command) => {
                Compound::Test(self.take_elements(command.span))
            }
            // These never occur, since the lexer masks or rewrites their keywords.
            CompoundCommand::Foreach(_)
            | CompoundCommand::Select(_)
            | CompoundCommand::Time(_)
            | CompoundCommand::Conditional(_)
            | CompoundCommand::Coproc(_)
            | CompoundCommand::Always(_) => Compound::Group(CommandList::new()),
        }
    }

    fn if_branch(&mut self, condition: &StmtSeq, body: &StmtSeq) -> IfBranch {
        IfBranch { condition: self.list(condition), body: self.list(body) }
    }

    /// Turns `for ((…))` or zsh's `repeat 3` into a `while` loop that tests the header.
    fn counted_loop(&mut self, header: Span, body: &StmtSeq) -> Compound {
        let test = PipelineStage::compound(Compound::Test(self.take_elements(header)));
        Compound::While { condition: vec![test.into()], until: false, body: self.list(body) }
    }
}

fn add_stage(statement: &mut Statement, connector: Connector, stage: PipelineStage) {
    match statement.pipelines.last_mut() {
        Some(pipeline) if connector == Connector::Pipe => pipeline.stages.push(stage),
        _ => {
            let follows_or = connector == Connector::Or;
            statement.pipelines.push(Pipeline { follows_or, ..stage.into() });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOKENS: [&str; 8] = ["w", "&&", "||", "|", ";", "\n", "&", "!"];

    /// The skeleton whose tokens are the digits of `number`, with a numbered word for each `w`.
    fn skeleton(number: usize, length: u32) -> Skeleton {
        let mut skeleton = Skeleton::default();
        for place in 0..length {
            match TOKENS[number / TOKENS.len().pow(place) % TOKENS.len()] {
                "w" => {
                    let word = Element { written: place.to_string(), ..Element::default() };
                    skeleton.push_placeholder("w", vec![word]);
                }
                token => skeleton.push_syntax(token),
            }
        }
        skeleton
    }

    #[test]
    fn a_plain_line_gets_the_tree_that_the_parser_gives_it() {
        let mut plain_count = 0;
        for length in 0..=7 {
            // The first token is the lowest digit, and in a plain line it is `w`.
            for number in (0..TOKENS.len().pow(length)).step_by(TOKENS.len()) {
                let plain = skeleton(number, length);
                let Some(joints) = plain.plain_joints() else { continue };
                let mut error = None;
                let parsed = skeleton(number, length).into_parsed_list(&mut error);
                assert_eq!(error, None, "{:?}", plain.text);
                assert_eq!(format!("{:?}", plain.into_plain_list(joints)), format!("{parsed:?}"));
                plain_count += 1;
            }
        }
        // The empty line, up to four commands with five ways to join each two, and up to three with
        // two ways to end them.
        assert_eq!(plain_count, 1 + (1 + 5 + 25 + 125) + 2 * (1 + 5 + 25));
    }
}
