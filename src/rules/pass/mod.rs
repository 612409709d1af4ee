//! One pass over a message's wire bytes, which judges each value and reports what is broken.
//!
//! It takes the bytes as every encoder writes them: a singular field once, one arm of a oneof, a
//! list's items together. At anything else it stops, and is run again on the canonical form.

mod collection;
mod value;

use super::{
    budget::{Budget, Step, Stop},
    cel::Evaluator,
    declared::Ignore,
    plan::{Below, FieldPlan, MAX_FIELDS, Plan, Plans},
    subject::This,
    violation::{Broken, Part, Report, Trail, Violation},
};
use crate::{
    model::Path,
    schema::{Field, Kind, Message, Schema},
    wire,
};

pub(crate) struct Pass<'a> {
    schema: &'a Schema,
    plans: &'a Plans,
    budget: &'a Budget,
    report: &'a mut dyn Report,
    cel: Evaluator,
    /// The bytes were inspected and rewritten, so they are sound, and a map's keys are distinct.
    is_canonical: bool,
    /// Goes on into a list that has the wrong size, as the official libraries do.
    is_exhaustive: bool,
    /// How many violations were handed to the report.
    reported: usize,
    /// The lists and maps that broke a size rule.
    missized: Vec<Path>,
}

/// A set of a plan's slots.
struct Slots<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Slots<WORDS> {
    /// Tells whether the slot is new.
    #[inline(always)]
    fn insert(&mut self, slot: usize) -> bool {
        let is_new = !self.contains(slot);
        self.0[slot / 64 % WORDS] |= 1 << (slot % 64);
        is_new
    }

    #[inline(always)]
    fn contains(&self, slot: usize) -> bool {
        self.0[slot / 64 % WORDS] & 1 << (slot % 64) != 0
    }
}

#[inline(always)]
fn regular(condition: bool) -> Step {
    if condition { Ok(()) } else { Err(Stop::Irregular) }
}

impl<'a> Pass<'a> {
    #[inline]
    pub fn new(
        schema: &'a Schema,
        plans: &'a Plans,
        budget: &'a Budget,
        report: &'a mut dyn Report,
        is_canonical: bool,
    ) -> Self {
        let cel = Evaluator::default();
        Self {
            schema,
            plans,
            budget,
            report,
            cel,
            is_canonical,
            is_exhaustive: false,
            reported: 0,
            missized: Vec::new(),
        }
    }

    pub fn exhaustive(self) -> Self {
        Self { is_exhaustive: true, ..self }
    }

    #[inline]
    pub fn run(&mut self, message: &Message, bytes: &[u8]) -> Step {
        self.message(message, bytes, None, 0)
    }

    #[inline(always)]
    fn message(
        &mut self,
        message: &Message,
        bytes: &[u8],
        at: Option<&Trail<'_>>,
        depth: usize,
    ) -> Step {
        match self.plans.get(message.id) {
            None => Ok(()),
            Some(plan) if plan.slots.len() <= 64 => {
                self.fields::<1>(message, plan, bytes, at, depth)
            }
            Some(plan) => self.fields::<{ MAX_FIELDS / 64 }>(message, plan, bytes, at, depth),
        }
    }

    #[inline(never)]
    fn fields<const WORDS: usize>(
        &mut self,
        message: &Message,
        plan: &Plan,
        bytes: &[u8],
        above: Option<&Trail<'_>>,
        depth: usize,
    ) -> Step {
        regular(depth < self.schema.options.max_depth || self.is_canonical)?;
        let (mut seen, mut set) = (Slots([0; WORDS]), Slots([0; WORDS]));
        let (mut rest, missized) = (bytes, self.missized.len());
        while !rest.is_empty() {
            let from_here = rest;
            let record = wire::record(&mut rest).ok_or(Stop::Irregular)?;
            let Some(field) = message.field_numbered(record.number) else {
                continue;
            };
            // Even for a field with no rules: a decoder that reads its bytes in another way would
            // find other fields after it than these.
            regular(field.accepts(record.wire))?;
            let Some(Some(own)) = plan.fields.get(field.index) else {
                continue;
            };
            regular(seen.insert(own.shared_slot))?;

            let at = || Trail { above, message, field, part: Part::Whole };
            let is_set = if let Some(collection) = &own.collection {
                let is_set;
                (is_set, rest) =
                    self.collection(&own.value, collection, from_here, &at(), depth)?;
                is_set
            } else if field.has_presence || !field.is_zero(record.value.bits) {
                self.value(&own.value, record.value, at, depth + 1)?;
                true
            } else {
                false
            };
            if is_set {
                set.insert(own.slot);
            }
        }

        for (word, (judged, set)) in plan.judged_unset.iter().zip(set.0).enumerate() {
            let mut left = judged & !set;
            while left != 0 {
                let index = plan.slots[64 * word + left.trailing_zeros() as usize];
                self.unset(message, plan, index, above, depth)?;
                left &= left - 1;
            }
        }
        if plan.cel.is_empty() && plan.declared.oneofs.is_empty() {
            return Ok(());
        }
        let whole = wire::Value { bits: bytes.len() as u64, bytes };
        self.expressions(
            &plan.cel,
            This::Value(Kind::Message(message.id), whole),
            above,
            missized,
        )?;
        self.oneofs(message, plan, above, &move |own| set.contains(own.slot))
    }

    #[inline(never)]
    fn unset(
        &mut self,
        message: &Message,
        plan: &Plan,
        index: usize,
        above: Option<&Trail<'_>>,
        depth: usize,
    ) -> Step {
        let (field, rules) = (&message.fields[index], &plan.declared.fields[index]);
        let at = Trail { above, message, field, part: Part::Whole };
        let Some(own) = &plan.fields[index] else {
            return Ok(());
        };
        self.budget.spend(1)?;
        if rules.required {
            return self.broken(Some(&at), Broken::Required).map(drop);
        }
        // The default of a message that can hold itself has no end.
        let is_endless = self.schema.child(field).is_some_and(|child| child.is_unbounded);
        let has_value = !field.has_presence || (rules.judges_default && !is_endless);
        match &own.collection {
            _ if !has_value || rules.ignore != Ignore::Never => Ok(()),
            Some(collection) => match self.is_sized(collection, 0, &at)? {
                true => self.as_a_whole(collection, &[], 0, &at, self.missized.len()),
                false => Ok(()),
            },
            None => self.value(&own.value, field.default_value(), || at, depth + 1),
        }
    }

    /// Required oneofs, and the `oneof` rule.
    #[inline(never)]
    fn oneofs(
        &mut self,
        message: &Message,
        plan: &Plan,
        at: Option<&Trail<'_>>,
        is_set: &dyn Fn(&FieldPlan) -> bool,
    ) -> Step {
        for rule in &plan.declared.oneofs {
            let members = rule.members.iter().copied();
            let set = members.filter(|index| plan.fields[*index].as_ref().is_some_and(is_set));
            if !(usize::from(rule.required)..=1).contains(&set.clone().count()) {
                self.broken(at, Broken::Oneof { message, rule, set: &set.collect::<Vec<_>>() })?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn below(&mut self, below: Below, bytes: &[u8], at: &Trail<'_>, depth: usize) -> Step {
        match below {
            Below::Nothing => Ok(()),
            Below::Rules(id) => self.message(self.schema.message(id), bytes, Some(at), depth),
            Below::Depth(id) => regular(
                self.is_canonical || self.schema.is_sound(self.schema.message(id), bytes, depth),
            ),
        }
    }

    /// Tells whether the violation counts.
    #[cold]
    fn broken(&mut self, at: Option<&Trail<'_>>, broken: Broken<'_>) -> Step<bool> {
        self.reported += 1;
        self.report.add(Violation { at, broken }, self.budget)
    }
}

/// Stops a pass at its first violation.
struct First;

impl Report for First {
    fn add(&mut self, _: Violation<'_>, _: &Budget) -> Step<bool> {
        Err(Stop::Full)
    }
}

/// Whether a message that leaves out this field breaks a rule by that.
pub(super) fn refuses_unset(
    schema: &Schema,
    plans: &Plans,
    message: &Message,
    index: usize,
) -> bool {
    let (budget, report) = (Budget::ample(), &mut First);
    let mut pass = Pass::new(schema, plans, &budget, report, true);
    plans.get(message.id).is_some_and(|plan| pass.unset(message, plan, index, None, 0).is_err())
}

/// Whether a field's own rules take this scalar as a value, or else as a key.
pub(super) fn accepts(
    schema: &Schema,
    plans: &Plans,
    field: &Field,
    part: Part<'_>,
    value: wire::Value<'_>,
) -> bool {
    let Some(Some(own)) = plans.get(field.owner).map(|plan| &plan.fields[field.index]) else {
        return true;
    };
    let plan = match (&own.collection, part) {
        (Some(collection), Part::Key(_)) => &collection.key,
        (None, _) if !field.has_presence && field.is_zero(value.bits) => return !own.is_needed,
        _ => &own.value,
    };
    let at = Trail { above: None, message: schema.message(field.owner), field, part };
    let (budget, report) = (Budget::ample(), &mut First);
    Pass::new(schema, plans, &budget, report, true).value(plan, value, || at, 1).is_ok()
}
