//! The rules on one value: a singular field's, an item, or a map's key or value.

use super::Pass;
use crate::{
    rules::{
        budget::{Step, Stop},
        cel::Expression,
        declared::NO_RULES,
        plan::{Below, ValuePlan},
        standard::Standard,
        subject::This,
        violation::{Broken, Part, Trail},
    },
    schema::{Field, Kind},
    wire::{self, Value},
};

impl Pass<'_> {
    /// `at` is only called for what is broken, or holds more.
    #[inline(always)]
    pub(super) fn value<'t>(
        &mut self,
        plan: &ValuePlan,
        value: Value<'_>,
        at: impl Fn() -> Trail<'t>,
        depth: usize,
    ) -> Step {
        if !plan.is_plain {
            return self.intricate(plan, value, &at(), depth);
        }
        self.standard(plan, value, &at)?;
        match plan.below {
            Below::Nothing => Ok(()),
            below => self.below(below, value.bytes, &at(), depth),
        }
    }

    #[inline(always)]
    fn standard<'t>(
        &mut self,
        plan: &ValuePlan,
        value: Value<'_>,
        at: impl Fn() -> Trail<'t>,
    ) -> Step {
        // A loop here would make each field pay for the set-up of every kind of test.
        match &plan.standard[..] {
            [] => Ok(()),
            [only] if only.holds(value, self.budget)? => Ok(()),
            [only] => self.standard_broken(plan, only, value, &at()),
            _ => self.each_standard(plan, value, &at()),
        }
    }

    #[inline(never)]
    fn each_standard(&mut self, plan: &ValuePlan, value: Value<'_>, at: &Trail<'_>) -> Step {
        for rule in &plan.standard {
            if !rule.holds(value, self.budget)? {
                self.standard_broken(plan, rule, value, at)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn intricate(
        &mut self,
        plan: &ValuePlan,
        value: Value<'_>,
        at: &Trail<'_>,
        depth: usize,
    ) -> Step {
        let field = self.judged_field(at);
        let inner = self.wrapped_field(plan);
        let unwrapped =
            inner.map_or(Some(value), |it| it.last_in(value.bytes)).ok_or(Stop::Irregular)?;
        if plan.skips_zero && self.is_zero(field, value)? {
            return Ok(());
        }
        let missized = self.missized.len();
        self.below(plan.below, value.bytes, at, depth)?;
        self.expressions(&plan.cel, This::Value(field.kind, value), Some(at), missized)?;
        self.standard(plan, unwrapped, || *at)
    }

    /// A message is zero when nothing in it is set, which an explicit zero in it does not change.
    fn is_zero(&self, field: &Field, value: Value<'_>) -> Step<bool> {
        let Some(message) = self.schema.child(field) else {
            // A closed enum's zero is its first value, whatever its number.
            let first = match field.kind {
                Kind::Enum(id) => self.schema.enumeration(id).descriptor.default_value().number(),
                _ => 0,
            };
            return Ok(is_zero(field, value.bits.wrapping_sub(first as u64)));
        };
        let mut rest = value.bytes;
        while !rest.is_empty() {
            let record = wire::record(&mut rest).ok_or(Stop::Irregular)?;
            let inner = message.field_numbered(record.number);
            let is_implicit = |it: &&Field| it.is_single_scalar() && !it.has_presence;
            if !inner.filter(is_implicit).is_some_and(|it| is_zero(it, record.value.bits)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[cold]
    fn standard_broken(
        &mut self,
        plan: &ValuePlan,
        rule: &Standard,
        value: Value<'_>,
        at: &Trail<'_>,
    ) -> Step {
        let own = self.plans.get(at.message.id).map(|it| &it.declared.fields[at.field.index]);
        let rules = own.map_or(&NO_RULES, |own| match at.part {
            Part::Whole => own,
            Part::Key(_) => own.keys(),
            Part::Item(_) | Part::Value(_) => own.items(),
        });
        let kind = self.wrapped_field(plan).unwrap_or(self.judged_field(at)).kind;
        self.broken(Some(at), Broken::Standard { rule, rules, kind, value }).map(drop)
    }

    /// Leaves out those that read a list of the wrong size. `missized` is how many such lists were
    /// known before `this` was looked into.
    #[inline(always)]
    pub(super) fn expressions(
        &mut self,
        rules: &[Expression],
        this: This<'_>,
        at: Option<&Trail<'_>>,
        missized: usize,
    ) -> Step {
        for rule in rules {
            if self.missized.len() == missized || !self.reads_missized(rule, at, missized) {
                self.expression(rule, this, at)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn reads_missized(&self, rule: &Expression, at: Option<&Trail<'_>>, first: usize) -> bool {
        let base = at.map(|at| at.path(self.schema)).unwrap_or_default();
        rule.reads(&base)
            .any(|read| self.missized[first..].iter().any(|list| list.starts_with(&read)))
    }

    fn expression(&mut self, rule: &Expression, this: This<'_>, at: Option<&Trail<'_>>) -> Step {
        self.budget.spend_values(1)?;
        let verdict = self.cel.judge(rule, this, self.schema, self.budget, self.is_canonical)?;
        let Some(outcome) = verdict else {
            return Ok(());
        };
        let value = match this {
            This::Value(kind, value) => Some((kind, value)),
            This::Collection(..) => None,
        };
        let outcome = outcome.as_deref().map_err(|why| *why);
        self.broken(at, Broken::Expression { rule, outcome, value }).map(drop)
    }
}

impl<'a> Pass<'a> {
    /// The field that describes the value at a place.
    fn judged_field<'t>(&self, at: &Trail<'t>) -> &'t Field
    where
        'a: 't,
    {
        match (at.part, self.schema.entry(at.field)) {
            (Part::Key(_), Some((key, _))) => key,
            (_, Some((_, value))) => value,
            (_, None) => at.field,
        }
    }

    pub(super) fn wrapped_field(&self, plan: &ValuePlan) -> Option<&'a Field> {
        self.schema.message(plan.wrapper?).fields.first()
    }
}

/// By its value, so -0.0 is zero, though it counts as set.
fn is_zero(field: &Field, bits: u64) -> bool {
    match field.kind {
        Kind::Float => f32::from_bits(bits as u32) == 0.0,
        Kind::Double => f64::from_bits(bits) == 0.0,
        _ => field.is_zero(bits),
    }
}
