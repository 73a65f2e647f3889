//! Which commands are known to have succeeded at each point of a line.
//!
//! A point is a node in a tree whose edges are successes: all that lies between it and the root has
//! exited 0. Where two ways through the line meet, only their common ancestor still holds.

use super::{CommandId, Hidden};

/// A node of the tree; `None` where control never arrives.
pub type Point = Option<usize>;

pub const START: Point = Some(0);

/// Where control stands after something succeeded, and after it failed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    pub ok: Point,
    pub failed: Point,
    /// It is set-up, which is taken to succeed.
    pub routine: bool,
    /// It only asks a question, so either answer is as likely.
    pub question: bool,
}

impl Outcome {
    /// Proves nothing either way.
    pub fn open(at: Point) -> Self {
        Self { ok: at, failed: at, ..Self::default() }
    }

    pub fn success(at: Point) -> Self {
        Self { ok: at, routine: true, ..Self::default() }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Node {
    parent: usize,
    /// A farther ancestor, chosen so that any can be reached in logarithmic time.
    jump: usize,
    depth: usize,
    succeeded: CommandId,
}

#[derive(Debug, Clone, Default)]
struct Record {
    start: Point,
    successes: Vec<usize>,
    hidden: Option<Hidden>,
    always_runs: bool,
}

#[derive(Debug, Clone)]
pub struct Flow {
    nodes: Vec<Node>,
    records: Vec<Record>,
    /// The commands whose status nothing has hidden yet, in order.
    visible: Vec<CommandId>,
    /// Where the whole line has exited 0.
    pub end: Point,
}

impl Default for Flow {
    fn default() -> Self {
        Self { nodes: vec![Node::default()], records: Vec::new(), visible: Vec::new(), end: None }
    }
}

impl Flow {
    /// Notes the start of the next command.
    pub fn begin(&mut self, start: Point, always_runs: bool) {
        self.visible.push(self.records.len());
        self.records.push(Record { start, always_runs, ..Record::default() });
    }

    /// The point after `at` where `command` has succeeded too.
    pub fn succeed(&mut self, at: Point, command: CommandId) -> Point {
        let parent = at?;
        let above = self.nodes[parent];
        let far = self.nodes[above.jump];
        let even = above.depth - far.depth == far.depth - self.nodes[far.jump].depth;
        let jump = if even { far.jump } else { parent };
        self.records.get_mut(command)?.successes.push(self.nodes.len());
        self.nodes.push(Node { parent, jump, depth: above.depth + 1, succeeded: command });
        Some(self.nodes.len() - 1)
    }

    /// The point where both `base` and `other` hold, each having been reached from `fork`.
    pub fn both(&mut self, fork: Point, mut base: Point, other: Point) -> Point {
        let (floor, mut node) = (self.nodes[fork?].depth, self.nodes[other?]);
        while node.depth > floor {
            base = self.succeed(base, node.succeeded);
            node = self.nodes[node.parent];
        }
        base
    }

    /// What holds whichever of two ways was taken.
    pub fn either(&self, one: Point, other: Point) -> Point {
        let (Some(one), Some(other)) = (one, other) else { return one.or(other) };
        let depth = self.nodes[one].depth.min(self.nodes[other].depth);
        let (mut one, mut other) = (self.ancestor(one, depth), self.ancestor(other, depth));
        while one != other {
            let (a, b) = (self.nodes[one], self.nodes[other]);
            (one, other) = if a.jump == b.jump { (a.parent, b.parent) } else { (a.jump, b.jump) };
        }
        Some(one)
    }

    pub fn merge(&self, one: Outcome, other: Outcome) -> Outcome {
        let (ok, failed) = (self.either(one.ok, other.ok), self.either(one.failed, other.failed));
        Outcome { ok, failed, ..Outcome::default() }
    }

    /// Where control stands after `outcome`, whatever it was.
    pub fn after(&self, outcome: Outcome) -> Point {
        self.either(outcome.ok, outcome.failed)
    }

    fn ancestor(&self, mut node: usize, depth: usize) -> usize {
        while self.nodes[node].depth > depth {
            let Node { parent, jump, .. } = self.nodes[node];
            node = if self.nodes[jump].depth >= depth { jump } else { parent };
        }
        node
    }

    /// Gives the reason to report for commands from `first` on, unless they have one.
    pub fn hide(&mut self, first: CommandId, reason: Hidden) {
        let from = self.visible.partition_point(|command| *command < first);
        for command in self.visible.drain(from..) {
            self.records[command].hidden = Some(reason);
        }
    }

    pub fn start_of(&self, command: CommandId) -> Point {
        self.records.get(command)?.start
    }

    pub fn always_runs(&self, command: CommandId) -> bool {
        self.records.get(command).is_some_and(|record| record.always_runs)
    }

    pub fn proves(&self, at: Point, command: CommandId) -> Result<(), Hidden> {
        let record = self.records.get(command).ok_or(Hidden::Conditional)?;
        let holds = |at| {
            let above = |node: &usize| self.ancestor(at, self.nodes[*node].depth) == *node;
            record.successes.iter().any(above)
        };
        if at.is_some_and(holds) {
            Ok(())
        } else {
            Err(record.hidden.unwrap_or(Hidden::Conditional))
        }
    }
}
