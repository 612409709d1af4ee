//! CEL, as protovalidate means it.
//!
//! An expression is [parsed](syntax), checked and [compiled](compile) into nodes, and then
//! [evaluated](eval) within a limit on work, over values that borrow the wire bytes.

mod compile;
mod context;
mod convert;
mod equality;
mod eval;
mod fields;
mod format;
mod functions;
mod literal;
mod node;
mod operators;
mod strings;
mod syntax;
mod time;
mod types;
mod value;

use bumpalo::Bump;
use context::{Context, Error};
use node::Node;
use value::Value;

use super::{
    budget::{Budget, Step},
    declared::Cel,
    nanos::Nanos,
    subject::{Subject, This},
};
use crate::{model::Path, schema::Schema};

/// In a debug build, compiling the deepest expression takes more stack than most threads have.
const COMPILER_STACK_BYTES: usize = 16 << 20;
/// What it costs to start an evaluation.
const START_STEPS: usize = 2;
/// A larger arena is given back, so that it and the next one are not held at once.
const KEPT_ARENA_BYTES: usize = 1 << 20;

/// A rule's expression, checked and compiled.
#[derive(Debug)]
pub(crate) struct Expression {
    declared: Cel,
    root: Node,
    /// How many loop variables and remembered values it has.
    slots: usize,
    /// The fields that it reads, from `this`.
    reads: Vec<Path>,
    reads_the_clock: bool,
    is_on_message: bool,
}

/// What the expressions of one pass share.
#[derive(Default)]
pub(super) struct Evaluator {
    arena: Option<Bump>,
    now: Option<Nanos>,
}

impl Expression {
    pub(super) fn compile(
        schema: &Schema,
        subject: Subject<'_>,
        rule: &Cel,
    ) -> Result<Self, String> {
        let compile = || Self::compile_here(schema, subject, rule);
        let compiled = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(COMPILER_STACK_BYTES);
            thread.spawn_scoped(scope, compile).ok()?.join().ok()
        });
        compiled.unwrap_or_else(compile)
    }

    fn compile_here(schema: &Schema, subject: Subject<'_>, rule: &Cel) -> Result<Self, String> {
        let (mut root, mut slots) = compile::rule(schema, subject, rule)?;
        root.hoist_invariants(&mut slots);
        Ok(Self {
            declared: rule.clone(),
            reads: root.reads(schema),
            reads_the_clock: root.reads_the_clock(),
            is_on_message: matches!(subject, Subject::Message(_)),
            root,
            slots,
        })
    }

    pub(super) fn declared(&self) -> &Cel {
        &self.declared
    }

    /// The paths that the answer rests on, where `this` is at `base`.
    pub(super) fn reads(&self, base: &Path) -> impl Iterator<Item = Path> {
        self.reads
            .iter()
            .map(|read| base.segments().iter().chain(read.segments()).cloned().collect())
    }

    pub(super) fn reads_the_clock(&self) -> bool {
        self.reads_the_clock
    }

    pub(super) fn is_on_message(&self) -> bool {
        self.is_on_message
    }
}

impl Evaluator {
    /// `None` if the rule holds. Else the text that it gave, if any, or why it has no answer.
    #[inline]
    pub fn judge(
        &mut self,
        rule: &Expression,
        this: This<'_>,
        schema: &Schema,
        budget: &Budget,
        is_canonical: bool,
    ) -> Step<Option<Result<String, &'static str>>> {
        budget.spend(START_STEPS)?;
        let now = match rule.reads_the_clock {
            true => *self.now.get_or_insert_with(Nanos::now),
            false => Nanos(0),
        };
        let arena = self.arena.get_or_insert_with(Bump::new);
        let context = Context::new(schema, arena, budget, is_canonical);
        let outcome = context
            .this(this)
            .and_then(|this| eval::run(&context, &rule.root, rule.slots, this, now));
        let verdict = match outcome {
            Ok(Value::Bool(true) | Value::String("")) => Ok(None),
            Ok(Value::Bool(false)) => Ok(Some(Ok(String::new()))),
            Ok(Value::String(text)) => {
                budget.spend(text.len() / 4).map(|()| Some(Ok(text.to_owned())))
            }
            Ok(_) => Ok(Some(Err("it gives neither a bool nor a string"))),
            Err(Error::Failed(why)) => Ok(Some(Err(why))),
            Err(Error::Stop(stop)) => Err(stop),
        };
        match arena.allocated_bytes() {
            0 => {}
            1..=KEPT_ARENA_BYTES => arena.reset(),
            _ => self.arena = None,
        }
        verdict
    }
}
