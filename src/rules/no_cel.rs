//! Takes the place of `cel/` without the feature `validate`. An expression then fails start-up, so
//! there is never one to evaluate.

use super::subject::{Subject, This};
use super::{
    budget::{Budget, Step},
    declared::Cel,
};
use crate::{model::Path, schema::Schema};

#[derive(Debug)]
pub(crate) enum Expression {}

#[derive(Default)]
pub(super) struct Evaluator {}

impl Expression {
    pub(super) fn compile(_: &Schema, _: Subject<'_>, rule: &Cel) -> Result<Self, String> {
        Err(format!("the rule `{}` is CEL, which needs the feature `validate`", rule.id))
    }

    pub(super) fn declared(&self) -> &Cel {
        match *self {}
    }

    pub(super) fn reads(&self, _: &Path) -> std::iter::Empty<Path> {
        match *self {}
    }

    pub(super) fn reads_the_clock(&self) -> bool {
        match *self {}
    }

    pub(super) fn is_on_message(&self) -> bool {
        match *self {}
    }
}

impl Evaluator {
    pub fn judge(
        &mut self,
        rule: &Expression,
        _: This<'_>,
        _: &Schema,
        _: &Budget,
        _: bool,
    ) -> Step<Option<Result<String, &'static str>>> {
        match *rule {}
    }
}
