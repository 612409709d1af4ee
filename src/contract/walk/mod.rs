//! The exact path: visits every value that has rules, and asks the library about those in doubt.

mod collection;
mod whole;

use super::{
    Rulebook, describe,
    mask::Mask,
    oracle::{Broken, Subject},
    plan::{Below, FieldPlan},
    screen,
};
use crate::{
    model::{Contract, Envelope, NewIssue, Path, Segment, http},
    schema::{
        Field, Message, Method, Schema, Shape,
        findings::Findings,
        runs::{Runs, Span},
        wire,
    },
};

/// What a question costs beyond its values, in values.
const QUESTION_COST: usize = 2;
/// With more values than this in one question, the library stops at the first violation.
const FULL_REPORT_VALUES: usize = 10_000;

/// Adds a sound request's violations to `findings`.
pub(super) fn request(
    book: &Rulebook,
    schema: &Schema,
    method: &Method,
    bytes: &[u8],
    findings: &mut Findings,
) -> Result<(), Envelope> {
    let mut unreadable = findings.unreadable();
    unreadable.sort();
    let mut walk = Walk {
        book,
        schema,
        mask: book.options.respect_update_mask.then(|| Mask::read(schema, method, bytes)).flatten(),
        unreadable,
        findings,
        runs: Runs::new(),
        path: Path::default(),
        missized: Vec::new(),
        budget: book.options.max_rule_values,
    };
    let outcome = walk.encoded(schema.message(method.input), bytes);
    walk.missized.sort();
    walk.findings.forget_below(&walk.missized);
    match outcome {
        Err(Stop::Failed(envelope)) => Err(envelope),
        Err(Stop::Enough) if findings.is_empty() => Err(http::CONTENT_TOO_LARGE
            .detail("The request has too many values to check against its rules")
            .meta("max", book.options.max_rule_values)
            .meta("unit", "values")
            .into()),
        Ok(()) | Err(Stop::Enough) => Ok(()),
    }
}

struct Walk<'a> {
    book: &'a Rulebook,
    schema: &'a Schema,
    mask: Option<Mask>,
    /// Where the JSON could not be read, sorted. The bytes hold nothing there, or a placeholder.
    unreadable: Vec<Path>,
    findings: &'a mut Findings,
    runs: Runs<'a>,
    path: Path,
    /// The lists and maps that broke a size rule.
    missized: Vec<Path>,
    /// How many more values the library may be given.
    budget: usize,
}

enum Stop {
    /// The report is full or the budget is spent.
    Enough,
    Failed(Envelope),
}

type Step<T = ()> = Result<T, Stop>;

/// The request was inspected before the walk began, so this is never `None`.
fn sound<T>(value: Option<T>) -> Step<T> {
    value.ok_or_else(|| Stop::Failed(http::BAD_REQUEST.into()))
}

impl<'a> Walk<'a> {
    /// An item of a list, most of which are fine even in a request that is not.
    fn item(&mut self, index: usize, message: &'a Message, bytes: &'a [u8]) -> Step {
        // In a recursive message, screening at every level would read the innermost again and again.
        if !message.is_unbounded && self.book.passes_screen(self.schema, message, bytes) {
            return Ok(());
        }
        self.within(index, |walk| walk.encoded(message, bytes))
    }

    fn encoded(&mut self, message: &'a Message, bytes: &'a [u8]) -> Step {
        let span = sound(self.runs.open(message, bytes))?;
        self.message(message, span)
    }

    fn message(&mut self, message: &'a Message, span: Span) -> Step {
        if let Some(plan) = self.book.plans.get(message.id) {
            self.whole(message, plan, &span)?;
            for (field, plan) in message.fields.iter().zip(&plan.fields) {
                let Some(plan) = plan else {
                    continue;
                };
                let runs = self.runs.of(&span, field);
                match field.shape {
                    _ if runs.is_empty() && plan.may_be_unset => {}
                    Shape::Single => self.single(message, field, plan, runs)?,
                    _ => self
                        .within(&field.name, |walk| walk.collection(message, field, plan, runs))?,
                }
            }
        }
        self.runs.close(&span);
        Ok(())
    }

    fn single(
        &mut self,
        message: &'a Message,
        field: &'a Field,
        plan: &'a FieldPlan,
        runs: Span,
    ) -> Step {
        let is_set = self.is_set(field, runs.clone());
        let is_merged = runs.len() > 1 && self.schema.child(field).is_some();
        let is_certain = match is_set {
            true => {
                plan.value.is_empty()
                    || (!is_merged && plan.value.pass(self.runs.last(runs.clone())))
            }
            false => plan.may_be_unset,
        };
        let below = match plan.below {
            Below::Rules(id) => Some(self.schema.message(id)),
            _ => None,
        };
        let below =
            below.filter(|child| is_set || (plan.is_proto2_required && !child.is_unbounded));
        if is_certain && below.is_none() {
            return Ok(());
        }

        self.within(&field.name, |walk| {
            if !is_certain && !walk.is_spoiled() && walk.is_field_covered() {
                let mut question = Vec::new();
                walk.copy(field, runs.clone(), &mut question);
                for broken in walk.ask(message, &question, Subject::Field(field.number), false)? {
                    let schema = walk.schema;
                    walk.report(
                        None,
                        describe::issue(schema, field, field.kind, &plan.rules, &broken),
                    );
                }
            }
            match below {
                Some(child) => {
                    let span = sound(walk.runs.open_merged(child, runs))?;
                    walk.message(child, span)
                }
                None => Ok(()),
            }
        })
    }

    /// Goes one step down, unless the value there could not be read.
    fn within(
        &mut self,
        segment: impl Into<Segment>,
        visit: impl FnOnce(&mut Self) -> Step,
    ) -> Step {
        self.path.0.push(segment.into());
        let outcome = match self.unreadable.binary_search(&self.path) {
            Ok(_) => Ok(()),
            Err(_) => visit(self),
        };
        self.path.0.pop();
        outcome
    }

    /// Whether anything at or below the current path could not be read.
    fn is_spoiled(&self) -> bool {
        let next = self.unreadable.partition_point(|path| *path < self.path);
        self.unreadable.get(next).is_some_and(|path| path.0.starts_with(&self.path.0))
    }

    fn is_spoiled_at(&mut self, segment: impl Into<Segment>) -> bool {
        if self.unreadable.is_empty() {
            return false;
        }
        self.path.0.push(segment.into());
        let is_spoiled = self.is_spoiled();
        self.path.0.pop();
        is_spoiled
    }

    fn is_field_covered(&self) -> bool {
        self.mask.as_ref().is_none_or(|mask| mask.covers_field(&self.path))
    }

    fn is_set(&self, field: &Field, runs: Span) -> bool {
        match field.shape {
            Shape::Single => !runs.is_empty() && screen::is_set(field, self.runs.last(runs)),
            _ => self.runs.get(runs).iter().any(|run| run.items(field).next().is_some()),
        }
    }

    /// Writes a field's records into a question.
    fn copy(&self, field: &Field, runs: Span, question: &mut Vec<u8>) {
        let skipped = if field.is_single_scalar() { runs.len().saturating_sub(1) } else { 0 };
        for run in self.runs.get(runs).iter().skip(skipped) {
            wire::put_record(question, field.number, run.wire, run.bytes);
        }
    }

    /// A rule may trip over a placeholder, so with `is_spoiled` its failure is no fault of the server's.
    fn ask(
        &mut self,
        message: &Message,
        question: &[u8],
        subject: Subject,
        is_spoiled: bool,
    ) -> Step<Vec<Broken>> {
        let values = self.schema.inspect(message, question).map_err(Stop::Failed)?;
        let left = self.budget.checked_sub(values + QUESTION_COST);
        self.budget = left.filter(|_| !self.findings.is_full()).ok_or(Stop::Enough)?;
        match self.book.oracle.ask(message, question, subject, values > FULL_REPORT_VALUES) {
            Ok(broken) => Ok(broken),
            Err(_) if is_spoiled => Ok(Vec::new()),
            Err(cause) => {
                let name = message.descriptor.full_name();
                Err(Stop::Failed(Envelope::internal(format!("a rule of {name} failed: {cause}"))))
            }
        }
    }

    /// Records an issue at the current path, or one step below it.
    fn report(&mut self, below: Option<Segment>, issue: NewIssue<Contract>) {
        self.findings.add(|| (self.path.0.iter().cloned().chain(below).collect(), issue));
    }
}
