//! A condition as a flat list of tests, each of which says where to go next.

use std::sync::Arc;

use hedgelog_core::{Filter, Record};

use super::Node;
use super::check::Check;
use super::level_set::LevelSet;
use super::subject::Subject;

/// The places past any step, which end the program.
const KEEP: usize = usize::MAX;
const REFUSE: usize = usize::MAX - 1;

/// It asks the same tests in the same order as the tree would, without a call for each branch.
#[derive(Clone)]
pub(super) struct Program {
    steps: Vec<Step>,
    start: usize,
}

#[derive(Clone)]
struct Step {
    test: Test,
    /// Where to go on failing, and on passing.
    next: [usize; 2],
}

#[derive(Clone)]
#[repr(u8)]
enum Test {
    Level(LevelSet),
    Check(Subject, Check),
    Other(Arc<dyn Filter>),
}

impl Program {
    pub(super) fn of(node: &Node) -> Self {
        let mut program = Self { steps: Vec::new(), start: 0 };
        program.start = program.add(node, [REFUSE, KEEP]);
        program
    }

    /// Adds the steps of `node`, the last first, and returns the place to start them at.
    fn add(&mut self, node: &Node, [fail, pass]: [usize; 2]) -> usize {
        let test = match node {
            Node::All(nodes) => {
                return nodes.iter().rfold(pass, |rest, node| self.add(node, [fail, rest]));
            }
            Node::Any(nodes) => {
                return nodes.iter().rfold(fail, |rest, node| self.add(node, [rest, pass]));
            }
            Node::Not(node) => return self.add(node, [pass, fail]),
            Node::Level(levels) => Test::Level(*levels),
            Node::Check(subject, check) => Test::Check(subject.clone(), check.clone()),
            Node::Other(other) => Test::Other(Arc::clone(&other.0)),
        };
        self.steps.push(Step { test, next: [fail, pass] });
        self.steps.len() - 1
    }

    pub(super) fn matches(&self, record: &Record) -> bool {
        let mut at = self.start;
        while let Some(Step { test, next: [fail, pass] }) = self.steps.get(at) {
            let passes = match test {
                Test::Level(levels) => levels.contains(record.level()),
                Test::Check(subject, check) => subject.passes(check, record),
                Test::Other(filter) => filter.matches(record),
            };
            at = if passes { *pass } else { *fail };
        }
        at == KEEP
    }
}
