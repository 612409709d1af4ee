//! What a rule is called: its id, which is protovalidate's, and the key of its sentence.

use std::{
    borrow::Cow,
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

use super::{
    declared::{Cel, Dialect, MessageRules, OneofRule, Rules},
    scalar::Scalar,
    standard,
};
use crate::schema::{Field, Kind, Message, NUMBER_TYPES, RuleName, Schema, Shape};

impl RuleName {
    fn new(id: impl Into<Cow<'static, str>>, sentence: impl Into<Cow<'static, str>>) -> Self {
        Self { id: id.into(), sentence: sentence.into(), message: None }
    }

    pub(super) fn same(id: &'static str) -> Self {
        Self::new(id, id)
    }

    /// With no presence, a zero is a value that is missing, and the sentence has to say so.
    pub(super) fn required(field: &Field) -> Self {
        let sentence = match (field.shape, field.kind) {
            (Shape::List | Shape::Map, _) => "required.items",
            (_, Kind::Enum(_)) => "required.choice",
            _ if field.has_presence => "required",
            (_, Kind::Integer(_) | Kind::Float | Kind::Double) => "required.number",
            (_, Kind::Bool) => "bool.true",
            _ => "required",
        };
        Self::new("required", sentence)
    }

    pub(super) fn oneof(rule: &OneofRule, is_missing: bool) -> Self {
        let id = if rule.oneof.is_some() { "required" } else { "message.oneof" };
        Self::new(id, if is_missing { "oneof.required" } else { "oneof.several" })
    }

    /// `name` is the option's. A pair of bounds is one rule, whichever of them is named.
    pub(super) fn standard(rules: &Rules, name: &str, is_empty: bool) -> Self {
        let name: Cow<'_, str> = match name {
            "gt" | "gte" | "lt" | "lte" => {
                let lower =
                    rules.lower().map(|(_, exclusive)| if exclusive { "gt" } else { "gte" });
                let upper =
                    rules.upper().map(|(_, exclusive)| if exclusive { "lt" } else { "lte" });
                let outside = rules.is_inverted().then_some("exclusive");
                lower.into_iter().chain(upper).chain(outside).collect::<Vec<_>>().join("_").into()
            }
            "well_known_regex" if rules.one(name) == Some(&Scalar::Integer(1)) => {
                "well_known_regex.header_name".into()
            }
            "well_known_regex" => "well_known_regex.header_value".into(),
            _ => name.into(),
        };
        let is_format = || {
            name.ends_with("header_name")
                || (name != "uri_ref" && standard::formats::named(&name).is_some())
        };
        let empty = if is_empty && is_format() { "_empty" } else { "" };
        let sentence: Cow<'static, str> = match rules.type_name {
            "bool" if rules.one("const") == Some(&Scalar::Bool(true)) => "bool.true".into(),
            "bool" => "bool.false".into(),
            number if NUMBER_TYPES.contains(&number) => ["number.", &name].concat().into(),
            other => [other, ".", &name].concat().into(),
        };
        Self::new([rules.type_name, ".", &name, empty].concat(), sentence)
    }

    /// A standard rule's name that costs nothing to clone. There are only a few hundred in all, so
    /// each is kept for good.
    pub(super) fn interned(self) -> Self {
        static KEPT: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let [id, sentence] = [self.id, self.sentence].map(|name| {
            let name = kept.get(&*name).copied().unwrap_or_else(|| name.into_owned().leak());
            kept.insert(name);
            name
        });
        Self::new(id, sentence)
    }

    fn cel(rule: &Cel) -> Self {
        Self { message: Some(rule.message.clone()), ..Self::new(rule.id.clone(), "cel.value") }
    }
}

/// The rules of a message in every dialect, in force or not. A rule that is at fault is told of
/// when it is compiled.
pub(super) struct Inventory {
    /// By field index.
    pub fields: Vec<Vec<RuleName>>,
    /// The rules on the message as a whole.
    pub whole: Vec<RuleName>,
    /// The id and the members of each rule on a oneof.
    pub(super) oneofs: Vec<(Cow<'static, str>, Vec<usize>)>,
}

impl Inventory {
    pub fn of(schema: &Schema, message: &Message) -> Self {
        let fields = vec![Vec::new(); message.fields.len()];
        let mut all = Self { fields, whole: Vec::new(), oneofs: Vec::new() };
        let dialects = [Dialect::Protovalidate, Dialect::Legacy, Dialect::FieldBehavior];
        for rules in dialects.map(|it| MessageRules::read(schema, message, it)) {
            for ((names, field), rules) in
                all.fields.iter_mut().zip(&message.fields).zip(&rules.fields)
            {
                names.extend(rules.required.then(|| RuleName::required(field)));
                names.extend([rules, rules.items(), rules.keys()].into_iter().flat_map(on_a_value));
            }
            all.whole.extend(rules.cel.iter().map(RuleName::cel));
            for rule in &rules.oneofs {
                all.whole.extend([true, false].map(|is_missing| RuleName::oneof(rule, is_missing)));
                all.oneofs.push((RuleName::oneof(rule, true).id, rule.members.clone()));
            }
        }
        all
    }
}

fn on_a_value(rules: &Rules) -> impl Iterator<Item = RuleName> {
    let named = rules.standard.iter().filter(|(name, _)| name != "strict");
    let standard =
        named.flat_map(|(name, _)| [false, true].map(|it| RuleName::standard(rules, name, it)));
    standard.chain(rules.cel.iter().map(RuleName::cel))
}
