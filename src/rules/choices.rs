//! Makes what an issue offers agree with all the rules on its field: the choices, and the bounds of a
//! number that is not even within its type.

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::{declared::Rules, describe, pass, plan::Plans, scalar::Scalar, violation::Part};
use crate::{
    model::{Issue, contract},
    schema::{Field, FieldId, Kind, Message, Schema},
    wire,
};

/// For a field's values, or with `true` its keys, the choices that pass. Only where some do not.
#[derive(Debug, Default)]
pub(super) struct Choices(HashMap<(FieldId, bool), HashSet<Value>>);

impl Choices {
    pub fn settle(schema: &Schema, all: &[Plans]) -> Self {
        let mut choices = Self::default();
        let ruled =
            schema.messages.iter().filter(|it| all.iter().any(|plans| plans.get(it.id).is_some()));
        for field in ruled.flat_map(|message| &message.fields) {
            choices.add(schema, all, field, schema.element(field).kind, false);
            if let Some((key, _)) = schema.entry(field) {
                choices.add(schema, all, field, key.kind, true);
            }
        }
        choices
    }

    fn add(&mut self, schema: &Schema, all: &[Plans], field: &Field, kind: Kind, is_key: bool) {
        let candidates: Vec<(Value, Scalar)> = match kind {
            Kind::Enum(id) => {
                let values = schema.enumeration(id).numbers.iter();
                values.map(|(name, at)| ((**name).into(), Scalar::Integer((*at).into()))).collect()
            }
            _ => {
                let listed = rules_on(all, field, is_key).flat_map(|rules| rules.many("in"));
                listed.map(|value| (value.to_json(schema, kind), value.clone())).collect()
            }
        };
        let part = if is_key { Part::Key(wire::Value::default()) } else { Part::Whole };
        let passes = |(_, value): &&(Value, Scalar)| {
            encode(kind, value).is_none_or(|value| {
                all.iter().all(|plans| pass::accepts(schema, plans, field, part, value))
            })
        };
        let passing: Vec<_> = candidates.iter().filter(passes).collect();
        if (1..candidates.len()).contains(&passing.len()) {
            self.0.insert((field.id(), is_key), passing.iter().map(|it| it.0.clone()).collect());
        }
    }

    pub fn of(&self, field: &Field, is_key: bool) -> Option<&HashSet<Value>> {
        self.0.get(&(field.id(), is_key))
    }

    pub fn correct(&self, schema: &Schema, all: &[Plans], root: &Message, issue: &mut Issue) {
        let is_beyond_its_type = issue.grounds.is_none()
            && (issue.is(contract::NUMBER_TOO_SMALL) || issue.is(contract::NUMBER_TOO_LARGE));
        let may_list = issue.is(contract::VALUE_INVALID) || issue.is(contract::TYPE_INVALID);
        if !is_beyond_its_type && (!may_list || self.0.is_empty()) {
            return;
        }
        let Some((field, _)) = schema.field_of(root, &issue.path) else {
            return;
        };
        if is_beyond_its_type {
            let (kind, is_low) = (schema.element(field).kind, issue.is(contract::NUMBER_TOO_SMALL));
            let range = |rules| describe::range(schema, kind, rules, is_low);
            issue.grounds = rules_on(all, field, false).find_map(range).map(Box::new);
        } else if let Some(passing) = self.of(field, issue.meta.contains_key("for_key")) {
            let facts = issue.grounds.iter_mut().flat_map(|grounds| &mut grounds.facts);
            let facts = facts.filter(|(key, _)| ["expected", "allowed"].contains(key));
            let lists = facts.map(|(_, value)| value).chain(issue.meta.get_mut("expected"));
            for list in lists.filter_map(Value::as_array_mut) {
                if list.iter().any(|choice| passing.contains(choice)) {
                    list.retain(|choice| passing.contains(choice));
                }
            }
        }
    }
}

/// The rules on each value of a field, or on each key, in every dialect.
fn rules_on<'a>(all: &'a [Plans], field: &Field, is_key: bool) -> impl Iterator<Item = &'a Rules> {
    let own =
        all.iter().filter_map(|plans| plans.get(field.owner)?.declared.fields.get(field.index));
    own.map(move |rules| match (is_key, &rules.items) {
        (true, _) => rules.keys(),
        (false, Some(items)) => items,
        (false, None) => rules,
    })
}

/// `None` for what a message holds, such as a duration.
fn encode(kind: Kind, value: &Scalar) -> Option<wire::Value<'_>> {
    let bits = match (kind, value) {
        (Kind::Integer(integer), Scalar::Integer(number)) => integer.encode(*number),
        (Kind::Enum(_), Scalar::Integer(number)) => *number as u64,
        (Kind::Float, Scalar::Float(number)) => number.to_bits().into(),
        (Kind::Double, Scalar::Double(number)) => number.to_bits(),
        (Kind::String | Kind::Bytes, _) => value.as_bytes()?.len() as u64,
        _ => return None,
    };
    Some(wire::Value { bits, bytes: value.as_bytes().unwrap_or_default() })
}
