//! What has to be looked at in each message, worked out at start-up.

use std::ops::RangeInclusive;

use super::{
    checks::Checks,
    rules::{Cel, Ignore, MessageRules, Rules},
};
use crate::schema::{BuildError, Field, Kind, Message, MessageId, Schema, Shape, wire::Value};

/// How many sized collections the screen counts in one message.
pub(super) const COUNTERS: usize = 8;

/// A plan for each message that a request can hold and that has a rule in it or below it.
#[derive(Debug)]
pub(super) struct Plans(Vec<Option<Plan>>);

#[derive(Debug)]
pub(super) struct Plan {
    /// By field index.
    pub fields: Vec<Option<FieldPlan>>,
    pub rules: MessageRules,
    /// For each CEL rule, the fields that it reads.
    pub reads: Vec<Vec<usize>>,
    /// `None` if the screen can never be certain of this message.
    pub summary: Option<Summary>,
}

/// What the screen checks once it has seen all of a message. Each planned field is one bit.
#[derive(Debug, Default)]
pub(super) struct Summary {
    pub must_be_set: u64,
    /// Members, and how many of them may be set.
    pub groups: Vec<(u64, RangeInclusive<u32>)>,
    /// For each counter, the counts other than 0 that are certainly fine.
    pub sizes: Vec<RangeInclusive<u64>>,
}

#[derive(Debug)]
pub(super) struct FieldPlan {
    pub rules: Rules,
    /// For the value, each item of a list or each value of a map.
    pub value: Checks,
    pub key: Checks,
    /// The field certainly keeps its rules when it is not set.
    pub may_be_unset: bool,
    /// The rules apply only when the field is set.
    pub skips_unset: bool,
    pub is_proto2_required: bool,
    pub size: RangeInclusive<u64>,
    pub is_unique: bool,
    pub below: Below,
    pub bit: u64,
    /// The fields after which this one merges or replaces something: itself, and its oneof.
    pub rivals: u64,
    pub counter: Option<usize>,
}

/// What is to be done with the messages that a field holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Below {
    Nothing,
    Rules(MessageId),
    /// They have no rules, and can nest without end.
    Depth(MessageId),
}

/// One message's options, and the messages whose rules it takes on.
struct Declared {
    fields: Vec<Rules>,
    rules: MessageRules,
    holds: Vec<MessageId>,
}

impl Plans {
    pub fn compile(schema: &Schema) -> Result<Self, BuildError> {
        let mut declared: Vec<Option<Declared>> = schema.messages.iter().map(|_| None).collect();
        let mut pending: Vec<_> = schema.methods.iter().map(|method| method.input).collect();
        while let Some(id) = pending.pop() {
            if declared[id.0].is_none() {
                let found = declared[id.0].insert(Declared::read(schema, schema.message(id)));
                pending.extend(&found.holds);
            }
        }

        let has_own = |d: &Declared| !d.rules.is_empty() || !d.fields.iter().all(Rules::is_empty);
        let mut is_ruled: Vec<_> =
            declared.iter().map(|d| d.as_ref().is_some_and(has_own)).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, found) in declared.iter().enumerate() {
                if !is_ruled[id] && found.iter().flat_map(|d| &d.holds).any(|held| is_ruled[held.0])
                {
                    (is_ruled[id], changed) = (true, true);
                }
            }
        }

        let plan = |(message, declared): (&Message, Option<Declared>)| {
            let declared = declared.filter(|_| is_ruled[message.id.0]);
            declared.map(|declared| Plan::new(schema, message, declared, &is_ruled)).transpose()
        };
        schema.messages.iter().zip(declared).map(plan).collect::<Result<_, _>>().map(Self)
    }

    #[inline(always)]
    pub fn get(&self, id: MessageId) -> Option<&Plan> {
        self.0[id.0].as_ref()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }
}

impl Declared {
    fn read(schema: &Schema, message: &Message) -> Self {
        let fields: Vec<_> = message.fields.iter().map(|field| Rules::of(message, field)).collect();
        let held =
            message.fields.iter().zip(&fields).filter(|(field, rules)| reaches_below(field, rules));
        Self {
            holds: held
                .filter_map(|(field, _)| Some(schema.child(schema.element(field))?.id))
                .collect(),
            rules: MessageRules::of(message),
            fields,
        }
    }
}

fn reaches_below(field: &Field, rules: &Rules) -> bool {
    !field.is_extension && rules.ignore != Ignore::Always && rules.items().ignore != Ignore::Always
}

impl Plan {
    fn new(
        schema: &Schema,
        message: &Message,
        declared: Declared,
        is_ruled: &[bool],
    ) -> Result<Self, BuildError> {
        let rules = declared.rules;
        let groups_of =
            |field: usize| rules.groups.iter().filter(move |group| group.members.contains(&field));
        let plans = message.fields.iter().zip(declared.fields).map(|(field, own)| {
            let is_optional = groups_of(field.index).any(|group| group.is_rule);
            FieldPlan::new(schema, message, field, own, is_optional, is_ruled)
        });
        let plans: Vec<_> = plans.collect();

        let matters = |at: usize| {
            !plans[at].rules.is_empty()
                || plans[at].below != Below::Nothing
                || groups_of(at).next().is_some()
        };
        // An arm with no rules matters too, because it clears the others.
        let is_needed = |field: &Field| match field.oneof {
            Some(oneof) => message.oneofs[oneof].arms.iter().copied().any(matters),
            None => matters(field.index),
        };
        let needed: Vec<_> = message.fields.iter().map(is_needed).collect();
        let fields = plans.into_iter().zip(needed).map(|(plan, needed)| needed.then_some(plan));

        let mut plan = Self {
            fields: fields.collect(),
            reads: rules.cel.iter().map(|cel| reads(message, cel)).collect::<Result<_, _>>()?,
            summary: None,
            rules,
        };
        plan.summary = plan.summarize(message);
        Ok(plan)
    }

    /// Deals out the bits and counters, if there are enough.
    fn summarize(&mut self, message: &Message) -> Option<Summary> {
        let mut summary = Summary::default();
        let planned = message.fields.iter().zip(&mut self.fields);
        for (slot, (field, plan)) in
            planned.filter_map(|(field, plan)| Some((field, plan.as_mut()?))).enumerate()
        {
            plan.bit = 1u64.checked_shl(slot as u32)?;
            summary.must_be_set |= if plan.may_be_unset { 0 } else { plan.bit };
            let certain = plan.certain_sizes(field);
            if field.shape != Shape::Single && (*certain.start() > 1 || *certain.end() < u64::MAX) {
                plan.counter = Some(summary.sizes.len());
                summary.sizes.push(certain);
            }
        }

        let bits: Vec<_> =
            self.fields.iter().map(|plan| plan.as_ref().map_or(0, |plan| plan.bit)).collect();
        let bits = |members: &[usize]| members.iter().fold(0, |all, member| all | bits[*member]);
        for (field, plan) in message.fields.iter().zip(&mut self.fields) {
            if let (Some(plan), Shape::Single) = (plan, field.shape) {
                plan.rivals =
                    field.oneof.map_or(plan.bit, |oneof| bits(&message.oneofs[oneof].arms));
            }
        }
        let groups = self.rules.groups.iter();
        summary.groups =
            groups.map(|group| (bits(&group.members), u32::from(group.required)..=1)).collect();
        (self.rules.cel.is_empty() && summary.sizes.len() <= COUNTERS).then_some(summary)
    }
}

impl FieldPlan {
    fn new(
        schema: &Schema,
        message: &Message,
        field: &Field,
        rules: Rules,
        is_optional: bool,
        is_ruled: &[bool],
    ) -> Self {
        let element = schema.element(field);
        let below = match element.kind {
            Kind::Message(id) if is_ruled[id.0] && reaches_below(field, &rules) => Below::Rules(id),
            Kind::Message(id) if schema.message(id).is_unbounded => Below::Depth(id),
            _ => Below::Nothing,
        };
        let value = match field.shape {
            Shape::Single => Checks::compile(schema, field.kind, &rules),
            _ => Checks::compile_inner(schema, element, rules.items()),
        };
        let key =
            schema.entry(field).map(|(key, _)| Checks::compile_inner(schema, key, rules.keys()));
        let size = rules.size(&["min_items", "min_pairs"]).unwrap_or(0)
            ..=rules.size(&["max_items", "max_pairs"]).unwrap_or(u64::MAX);

        // The library takes a proto2 `required` field for set, and judges its default.
        let is_proto2_required =
            message.descriptor.get_field(field.number).is_some_and(|f| f.is_required());
        let skips_unset = !is_proto2_required
            && (field.has_presence || is_optional || rules.ignore == Ignore::IfZero);
        let is_fine_empty = match field.shape {
            Shape::Single if is_proto2_required => {
                rules.is_empty() && !matches!(below, Below::Rules(_))
            }
            Shape::Single => value.pass(Value::default()),
            _ => !rules.has_cel && size.contains(&0),
        };
        Self {
            may_be_unset: !rules.required && (skips_unset || is_fine_empty),
            is_unique: rules.one("unique").is_some(),
            key: key.unwrap_or_default(),
            skips_unset,
            is_proto2_required,
            rules,
            value,
            size,
            below,
            bit: 0,
            rivals: 0,
            counter: None,
        }
    }

    /// The counts of records at which a collection's own rules hold, whatever is in it.
    fn certain_sizes(&self, field: &Field) -> RangeInclusive<u64> {
        let (min, max) = (*self.size.start(), *self.size.end());
        let is_known = |(name, _): &(String, _)| {
            ["min_items", "max_items", "min_pairs", "max_pairs", "unique"].contains(&name.as_str())
        };
        // Entries with the same key count once.
        let needs_keys = field.shape == Shape::Map && min > 1;
        match self.rules.has_cel || needs_keys || !self.rules.standard.iter().all(is_known) {
            true => 0..=0,
            false if self.is_unique => min..=max.min(1),
            false => min..=max,
        }
    }
}

/// The fields that an expression reads: those after `this.`, or all if `this` is used otherwise.
fn reads(message: &Message, cel: &Cel) -> Result<Vec<usize>, BuildError> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let text = cel.expression.as_str();
    let mut read = Vec::new();
    for (at, _) in text.match_indices("this") {
        let (before, after) = (&text[..at], &text[at + "this".len()..]);
        if before.ends_with(is_word) || after.starts_with(is_word) {
            continue;
        }
        let member = after.strip_prefix('.').unwrap_or_default();
        let (name, rest) = member.split_at(member.find(|c| !is_word(c)).unwrap_or(member.len()));
        let is_selection = !name.is_empty() && !rest.trim_start().starts_with('(');
        // With no quote or comment before it, the text is certainly code.
        let is_code =
            !before.contains(['"', '\'']) && !before.contains("//") && !before.ends_with('.');
        match message.field_named(name) {
            Some(field) if is_selection => read.push(field.index),
            None if is_selection && is_code => {
                let message = message.descriptor.full_name();
                return Err(BuildError(format!(
                    "{message}: the rule `{}` reads `{name}`, which is no field",
                    cel.id
                )));
            }
            _ => read.extend(0..message.fields.len()),
        }
    }
    Ok(read)
}
