//! What has to be looked at in each message, worked out at start-up.

use std::ops::RangeInclusive;

use super::{
    cel::Expression,
    declared::{Cel, Dialect, Ignore, MessageRules, Rules, fault, field_name},
    gate::{Gate, Opening},
    standard::{self, Standard},
    subject::Subject,
};
use crate::schema::{Field, Kind, Known, Message, MessageId, Schema, Shape};

/// The most fields of one message that can have rules, in them or below them.
pub(super) const MAX_FIELDS: usize = 4096;

/// The rules of one dialect: a plan for each message that has a rule in it or below it.
#[derive(Debug)]
pub(crate) struct Plans {
    pub dialect: Dialect,
    plans: Vec<Option<Plan>>,
    /// By message, whether its rules were looked for.
    is_covered: Vec<bool>,
    pub faults: Vec<Fault>,
}

/// A rule that does not compile. The plans leave out the rules of its field.
#[derive(Debug)]
pub(crate) struct Fault {
    pub text: String,
    /// By message, whether the rule is in it or below it.
    holders: Vec<bool>,
}

impl Fault {
    pub fn is_in(&self, message: MessageId) -> bool {
        self.holders[message.0]
    }
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub declared: MessageRules,
    /// By field index.
    pub(super) fields: Vec<Option<FieldPlan>>,
    pub(super) gate: Option<Gate>,
    /// For each slot, the index of its field.
    pub(super) slots: Vec<usize>,
    /// A bit for each slot whose field has to be judged when it is not set.
    pub(super) judged_unset: Vec<u64>,
    pub(super) cel: Vec<Expression>,
}

#[derive(Debug)]
pub(super) struct FieldPlan {
    /// The field's place among those that have a plan.
    pub slot: usize,
    /// The slot that shows when the field comes twice. The arms of a oneof share one.
    pub shared_slot: usize,
    /// For the value, each item of a list or each value of a map.
    pub value: ValuePlan,
    pub collection: Option<Box<CollectionPlan>>,
    /// Leaving the field out breaks a rule.
    pub is_needed: bool,
}

#[derive(Debug)]
pub(super) struct CollectionPlan {
    pub key: ValuePlan,
    /// For a map's entries.
    pub gate: Option<Gate>,
    pub min: u64,
    pub max: u64,
    pub is_unique: bool,
    pub cel: Vec<Expression>,
}

#[derive(Debug, Default)]
pub(super) struct ValuePlan {
    pub standard: Vec<Standard>,
    pub cel: Vec<Expression>,
    pub below: Below,
    /// The standard rules judge the first field of this message, a wrapper or an `Any`.
    pub wrapper: Option<MessageId>,
    pub skips_zero: bool,
    /// There are standard rules at most, which judge the value as it stands.
    pub is_plain: bool,
}

/// What is to be done with the messages that a field holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Below {
    #[default]
    Nothing,
    Rules(MessageId),
    /// They have no rules, and can nest without end.
    Depth(MessageId),
}

impl Plans {
    /// Plans all that `roots` can hold.
    pub fn compile(schema: &Schema, dialect: Dialect, roots: &[MessageId]) -> Self {
        let mut declared: Vec<Option<MessageRules>> =
            schema.messages.iter().map(|_| None).collect();
        let mut holders = vec![Vec::new(); declared.len()];
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if declared[id.0].is_none() {
                let rules = MessageRules::read(schema, schema.message(id), dialect);
                for held in held(schema, id, declared[id.0].insert(rules)) {
                    holders[held.0].push(id);
                    pending.push(held);
                }
            }
        }

        let has_own = |id: &usize| declared[*id].as_ref().is_some_and(|it| !it.is_empty());
        let is_ruled = with_holders(&holders, (0..declared.len()).filter(has_own).map(MessageId));
        let compiler = Compiler { schema, dialect, is_ruled: &is_ruled };
        let is_covered = declared.iter().map(Option::is_some).collect();
        let mut plans = Self { dialect, plans: Vec::new(), is_covered, faults: Vec::new() };
        for (message, declared) in schema.messages.iter().zip(declared) {
            let mut declared = declared.unwrap_or_default();
            let mut faults = std::mem::take(&mut declared.faults);
            let plan =
                is_ruled[message.id.0].then(|| compiler.plan(message, declared, &mut faults));
            plans.plans.push(plan.flatten());
            let fault = |text| Fault { text, holders: with_holders(&holders, [message.id]) };
            plans.faults.extend(faults.into_iter().map(fault));
        }
        plans.settle_unset_fields(schema);
        for (message, plan) in schema.messages.iter().zip(&mut plans.plans) {
            if let Some(plan) = plan {
                plan.gate = message_gate(message, plan);
            }
        }
        plans
    }

    pub fn covers(&self, id: MessageId) -> bool {
        self.is_covered[id.0]
    }

    #[inline(always)]
    pub fn get(&self, id: MessageId) -> Option<&Plan> {
        self.plans.get(id.0)?.as_ref()
    }

    /// For tests, to show that a gate changes no verdict.
    #[cfg(feature = "__internals")]
    pub fn clear_gates(&mut self) {
        for plan in self.plans.iter_mut().flatten() {
            plan.gate = None;
            let fields = plan.fields.iter_mut().flatten();
            fields.filter_map(|it| it.collection.as_mut()).for_each(|it| it.gate = None);
        }
    }

    /// Judges each field once as it is when it is not set, so that a request need not pay for that.
    fn settle_unset_fields(&mut self, schema: &Schema) {
        for message in &schema.messages {
            let slots = self.get(message.id).map(|plan| plan.slots.clone()).unwrap_or_default();
            for (slot, index) in slots.into_iter().enumerate() {
                let is_needed = super::pass::refuses_unset(schema, self, message, index);
                let Some(plan) = &mut self.plans[message.id.0] else { continue };
                let Some(field) = &mut plan.fields[index] else { continue };
                field.is_needed = is_needed;
                let holds_a_default = message.fields[index].is_required;
                if !is_needed && !holds_a_default && !field.reads_the_clock() {
                    plan.judged_unset[slot / 64] &= !(1 << (slot % 64));
                }
            }
        }
    }
}

impl Plan {
    /// Whether a request that leaves out the field is refused.
    pub fn needs(&self, field: &Field) -> bool {
        self.fields[field.index].as_ref().is_some_and(|plan| plan.is_needed)
    }
}

impl FieldPlan {
    fn reads_the_clock(&self) -> bool {
        let own = self.collection.iter().flat_map(|collection| &collection.cel);
        own.chain(&self.value.cel).any(Expression::reads_the_clock)
            || self.value.standard.iter().any(Standard::reads_the_clock)
    }
}

/// The messages whose rules a message takes on.
fn held<'a>(
    schema: &'a Schema,
    id: MessageId,
    rules: &'a MessageRules,
) -> impl Iterator<Item = MessageId> + 'a {
    let fields = schema.message(id).fields.iter().zip(&rules.fields);
    let reaching = fields.filter(|(_, rules)| rules.reaches_below());
    reaching.filter_map(|(field, _)| Some(schema.child(schema.element(field))?.id))
}

/// For each message, whether it is one of these or holds one, however far down.
fn with_holders(holders: &[Vec<MessageId>], ids: impl IntoIterator<Item = MessageId>) -> Vec<bool> {
    let (mut is_marked, mut pending) = (vec![false; holders.len()], Vec::from_iter(ids));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_marked[id.0], true) {
            pending.extend(&holders[id.0]);
        }
    }
    is_marked
}

struct Compiler<'a> {
    schema: &'a Schema,
    dialect: Dialect,
    is_ruled: &'a [bool],
}

impl Compiler<'_> {
    fn plan(
        &self,
        message: &Message,
        mut declared: MessageRules,
        faults: &mut Vec<String>,
    ) -> Option<Plan> {
        let name = message.descriptor.full_name();
        let matters = |at: &usize| {
            !declared.fields[*at].is_empty()
                || self.below(&message.fields[*at], &declared.fields[*at]) != Below::Nothing
                || declared.oneofs.iter().any(|rule| rule.members.contains(at))
        };
        // An arm with no rules matters too, because it clears the others.
        let rivals = |at: usize| match message.fields[at].oneof {
            Some(oneof) => message.oneofs[oneof].arms.clone(),
            None => vec![at],
        };
        let slots: Vec<_> =
            (0..message.fields.len()).filter(|at| rivals(*at).iter().any(matters)).collect();
        if slots.len() > MAX_FIELDS {
            faults.push(fault(name, format!("more than {MAX_FIELDS} fields have rules")));
            return None;
        }

        let mut fields: Vec<_> = message.fields.iter().map(|_| None).collect();
        let mut judged_unset = vec![0; slots.len().div_ceil(64)];
        for (slot, at) in slots.iter().copied().enumerate() {
            let (field, rules) = (&message.fields[at], &mut declared.fields[at]);
            let place = field_name(message, field);
            let planned = self.field(&place, field, rules).or_else(|why| {
                faults.push(why);
                *rules = Rules::default();
                self.field(&place, field, rules)
            });
            let (value, collection) = planned.ok()?;
            let shared_slot = slots.partition_point(|other| *other < rivals(at)[0]);
            fields[at] = Some(FieldPlan { slot, shared_slot, value, collection, is_needed: false });
            judged_unset[slot / 64] |= 1 << (slot % 64);
        }
        let cel = self.expressions(name, Subject::Message(message.id), &declared.cel);
        let cel = cel.map_err(|why| faults.push(why)).unwrap_or_default();
        Some(Plan { declared, fields, gate: None, slots, judged_unset, cel })
    }

    fn below(&self, field: &Field, rules: &Rules) -> Below {
        match self.schema.element(field).kind {
            Kind::Message(id) if self.is_ruled[id.0] && rules.reaches_below() => Below::Rules(id),
            Kind::Message(id) if self.schema.message(id).is_unbounded => Below::Depth(id),
            _ => Below::Nothing,
        }
    }

    fn field(
        &self,
        place: &str,
        field: &Field,
        rules: &Rules,
    ) -> Result<(ValuePlan, Option<Box<CollectionPlan>>), String> {
        let (element, below) = (self.schema.element(field).kind, self.below(field, rules));
        if field.shape == Shape::Single {
            return Ok((self.value(place, element, rules, below, false)?, None));
        }
        let is_unique = rules.one("unique").is_some();
        if is_unique && self.schema.child(field).is_some_and(|item| item.known != Known::Wrapper) {
            return Err(fault(place, "`unique` does not compare messages"));
        }
        let entry = self.schema.entry(field);
        let key = match entry {
            Some((key, _)) => self.value(place, key.kind, rules.keys(), Below::Nothing, true)?,
            None => ValuePlan::default(),
        };
        let cel = self.expressions(place, Subject::Collection(field), &rules.cel)?;
        let each = self.value(place, element, rules.items(), below, true)?;
        let collection = CollectionPlan {
            gate: entry.and_then(|fields| entry_gate([(fields.0, &key), (fields.1, &each)])),
            key,
            min: rules.size(&["min_items", "min_pairs"]).unwrap_or(0),
            max: rules.size(&["max_items", "max_pairs"]).unwrap_or(u64::MAX),
            is_unique,
            cel,
        };
        Ok((each, Some(collection.into())))
    }

    fn value(
        &self,
        place: &str,
        kind: Kind,
        rules: &Rules,
        below: Below,
        is_item: bool,
    ) -> Result<ValuePlan, String> {
        let wrapper = match kind {
            Kind::Message(id) => Some(self.schema.message(id)),
            _ => None,
        };
        let wrapper = wrapper.filter(|it| matches!(it.known, Known::Wrapper | Known::Any));
        let judged = wrapper.and_then(|it| it.fields.first()).map_or(kind, |inner| inner.kind);
        let standard = standard::compile(self.schema, judged, rules, self.dialect);
        let cel = self.expressions(place, Subject::Value(kind), &rules.cel)?;
        let skips_zero =
            rules.ignore == Ignore::IfEmpty || (is_item && rules.ignore == Ignore::IfZero);
        Ok(ValuePlan {
            standard: standard.map_err(|why| fault(place, why))?,
            is_plain: cel.is_empty() && wrapper.is_none() && !skips_zero,
            wrapper: wrapper.map(|it| it.id),
            cel,
            below,
            skips_zero,
        })
    }

    fn expressions(
        &self,
        place: &str,
        subject: Subject<'_>,
        rules: &[Cel],
    ) -> Result<Vec<Expression>, String> {
        let (mut all, mut faults) = (Vec::new(), Vec::new());
        for rule in rules {
            match Expression::compile(self.schema, subject, rule) {
                Ok(expression) => all.push(expression),
                Err(why) => faults.push(format!("{place}: {why}")),
            }
        }
        if faults.is_empty() { Ok(all) } else { Err(faults.join("\n")) }
    }
}

/// `None` if the message has rules that no comparison settles.
fn message_gate(message: &Message, plan: &Plan) -> Option<Gate> {
    (plan.cel.is_empty() && plan.declared.oneofs.is_empty()).then_some(())?;
    let mut openings = Vec::new();
    for (field, own) in message.fields.iter().zip(&plan.fields) {
        let Some(own) = own else {
            openings.extend(Opening::new(field, 0..=u64::MAX, false));
            continue;
        };
        let valid = certainly_valid(&own.value).filter(|_| own.collection.is_none())?;
        let is_needed = plan.judged_unset[own.slot / 64] >> (own.slot % 64) & 1 == 1;
        // A second arm would clear the first, which takes the full pass to see.
        match Opening::new(field, valid, is_needed).filter(|_| field.oneof.is_none()) {
            None if is_needed => return None,
            opening => openings.extend(opening),
        }
    }
    Some(Gate(openings))
}

fn entry_gate(key_and_value: [(&Field, &ValuePlan); 2]) -> Option<Gate> {
    let opening = |(field, plan)| Opening::new(field, certainly_valid(plan)?, true);
    key_and_value.into_iter().map(opening).collect::<Option<_>>().map(Gate)
}

fn certainly_valid(plan: &ValuePlan) -> Option<RangeInclusive<u64>> {
    if !plan.is_plain || plan.below != Below::Nothing {
        return None;
    }
    // No kind of field reads one of these as its zero, so the field is set.
    plan.standard.iter().try_fold(1..=u32::MAX.into(), |all: RangeInclusive<u64>, rule| {
        let kept = rule.certainly_kept()?;
        Some(*all.start().max(kept.start())..=*all.end().min(kept.end()))
    })
}
