//! Violations as `buf.validate.Violations`, for Buf's conformance harness.
//!
//! The engine says which rules are broken, and where. The id and the text of a standard rule are
//! no part of an envelope, so they are taken from the CEL that the official `validate.proto` has.

use prost::Message as _;
use prost_reflect::DescriptorPool;
use prost_types::field_descriptor_proto::Type;

use super::{
    budget::{Budget, DEFAULT_VALUES, Step, Stop},
    declared::{Dialect, Origin},
    pass::Pass,
    plan::Plans,
    violation::{self, Broken, Part, Report, Trail},
};
use crate::{
    schema::{Field, Message, MessageId, Schema, runs::MapKey},
    wire::WireType,
};

#[derive(prost::Message)]
struct Violations {
    #[prost(message, repeated, tag = "1")]
    violations: Vec<Violation>,
}

#[derive(PartialEq, prost::Message)]
struct Violation {
    #[prost(string, tag = "2")]
    rule_id: String,
    #[prost(string, tag = "3")]
    message: String,
    #[prost(bool, tag = "4")]
    for_key: bool,
    #[prost(message, optional, tag = "5")]
    field: Option<FieldPath>,
    #[prost(message, optional, tag = "6")]
    rule: Option<FieldPath>,
}

#[derive(PartialEq, prost::Message)]
struct FieldPath {
    #[prost(message, repeated, tag = "1")]
    elements: Vec<Element>,
}

#[derive(PartialEq, prost::Message)]
struct Element {
    #[prost(uint32, tag = "1")]
    field_number: u32,
    #[prost(string, tag = "2")]
    field_name: String,
    #[prost(int32, tag = "3")]
    field_type: i32,
    #[prost(int32, tag = "4")]
    key_type: i32,
    #[prost(int32, tag = "5")]
    value_type: i32,
    #[prost(oneof = "Subscript", tags = "6, 7, 8, 9, 10")]
    subscript: Option<Subscript>,
}

#[derive(PartialEq, prost::Oneof)]
enum Subscript {
    #[prost(uint64, tag = "6")]
    Index(u64),
    #[prost(bool, tag = "7")]
    Bool(bool),
    #[prost(int64, tag = "8")]
    Int(i64),
    #[prost(uint64, tag = "9")]
    Uint(u64),
    #[prost(string, tag = "10")]
    Text(String),
}

/// The rules of one message.
#[derive(Debug)]
pub(crate) struct Validator {
    message: MessageId,
    plans: Plans,
    wording: Option<Plans>,
}

impl Validator {
    pub fn new(schema: &Schema, message: MessageId, is_legacy: bool) -> Result<Self, String> {
        let compile = |dialect| {
            let mut plans = Plans::compile(schema, dialect, &[message]);
            plans.faults.pop().map_or(Ok(plans), |fault| Err(fault.text))
        };
        let (plans, wording) = match is_legacy {
            true => (compile(Dialect::Legacy)?, None),
            false => {
                (compile(Dialect::Protovalidate)?, Some(compile(Dialect::ProtovalidateAsCel)?))
            }
        };
        Ok(Self { message, plans, wording })
    }

    pub fn without_gates(mut self) -> Self {
        self.wording.iter_mut().chain([&mut self.plans]).for_each(Plans::clear_gates);
        self
    }

    /// The encoded violations, or why there is no verdict.
    pub fn validate(&self, schema: &Schema, bytes: &[u8]) -> Result<Vec<u8>, String> {
        let mut violations = self.run(schema, &self.plans, bytes)?;
        let worded = self.wording.as_ref().filter(|_| !violations.is_empty());
        let worded =
            worded.and_then(|plans| self.run(schema, plans, bytes).ok()).unwrap_or_default();
        for own in violations.iter_mut().filter(|own| own.rule_id.is_empty() && own.rule.is_some())
        {
            let is_same = |it: &&Violation| (&it.field, &it.rule) == (&own.field, &own.rule);
            if let Some(same) = worded.iter().find(is_same) {
                (own.rule_id, own.message) = (same.rule_id.clone(), same.message.clone());
            }
        }
        Ok(Violations { violations }.encode_to_vec())
    }

    fn run(&self, schema: &Schema, plans: &Plans, bytes: &[u8]) -> Result<Vec<Violation>, String> {
        let message = schema.message(self.message);
        let attempt = |bytes: &[u8], is_canonical| {
            let budget = Budget::new(DEFAULT_VALUES, bytes.len());
            let mut report = Collector { schema, violations: Vec::new(), failure: None };
            let pass = Pass::new(schema, plans, &budget, &mut report, is_canonical);
            pass.exhaustive().run(message, bytes)?;
            Ok(report.failure.map_or(Ok(report.violations), |why| Err(why.to_owned())))
        };
        let outcome = match attempt(bytes, false) {
            Err(Stop::Irregular) => {
                schema.inspect(message, bytes).map_err(|fault| fault.to_string())?;
                attempt(&schema.canonical(message, bytes).ok_or("the bytes are malformed")?, true)
            }
            outcome => outcome,
        };
        outcome.map_err(|stop| format!("the pass stopped: {stop:?}"))?
    }
}

struct Collector<'a> {
    schema: &'a Schema,
    violations: Vec<Violation>,
    failure: Option<&'static str>,
}

impl Report for Collector<'_> {
    fn add(&mut self, found: violation::Violation<'_>, _: &Budget) -> Step<bool> {
        let steps = found.at.map(steps).unwrap_or_default();
        let mut field: Vec<_> = steps.iter().map(|step| self.element(step)).collect();
        let part = found.at.map_or(Part::Whole, |at| at.part);
        let rule = |names: &[&str]| rule_path(&self.schema.pool, part, names);
        let is_map = found.at.is_some_and(|at| self.schema.entry(at.field).is_some());
        let size =
            |of_list, of_map| rule(&if is_map { ["map", of_map] } else { ["repeated", of_list] });

        let (rule, id, text) = match found.broken {
            Broken::Required => (rule(&["required"]), "required", "value is required".into()),
            Broken::TooFew { .. } => (size("min_items", "min_pairs"), "", String::new()),
            Broken::TooMany { .. } => (size("max_items", "max_pairs"), "", String::new()),
            Broken::Repeats => (rule(&["repeated", "unique"]), "", String::new()),
            Broken::Standard { rule: standard, rules, value, .. } => {
                if standard.cannot_read(value.bytes) {
                    self.failure = Some("a pattern cannot read bytes that are not UTF-8");
                }
                let names = [rules.type_name, standard.name.as_str()];
                // These have no CEL in `validate.proto`.
                let (id, text) = match names {
                    ["any", "in"] => ("any.in", "type URL must be in the allow list"),
                    ["any", _] => ("any.not_in", "type URL must not be in the block list"),
                    [_, "defined_only"] => {
                        ("enum.defined_only", "value must be one of the defined enum values")
                    }
                    _ => ("", ""),
                };
                (rule(&names), id, text.into())
            }
            Broken::Oneof { message, rule, set } => {
                let names = rule.members.iter().map(|at| message.fields[*at].proto_name.as_str());
                let names = names.collect::<Vec<_>>().join(", ");
                match rule.oneof.map(|at| message.oneofs[at].proto_name.clone()) {
                    Some(field_name) => {
                        field.push(Element { field_name, ..Element::default() });
                        (None, "required", "exactly one field is required in oneof".into())
                    }
                    None if set.is_empty() => {
                        (None, "message.oneof", format!("one of {names} must be set"))
                    }
                    None => (None, "message.oneof", format!("only one of {names} can be set")),
                }
            }
            Broken::Expression { rule: expression, outcome, .. } => {
                let declared = expression.declared();
                let path = match &declared.origin {
                    _ if expression.is_on_message() => None,
                    Origin::Listed { list, index } => rule(&[list]).map(|mut path| {
                        path.elements.iter_mut().rev().take(1).for_each(|last| {
                            last.subscript = Some(Subscript::Index(*index as u64));
                        });
                        path
                    }),
                    Origin::Predefined { rules_name, number, .. } => {
                        self.predefined(part, rules_name, *number)
                    }
                };
                self.failure = self.failure.or(outcome.err());
                let texts = [outcome.unwrap_or_default(), declared.message.as_str()];
                let text = texts.into_iter().find(|text| !text.is_empty()).map(str::to_owned);
                let text =
                    text.unwrap_or_else(|| format!("\"{}\" returned false", declared.expression));
                (path, declared.id.as_str(), text)
            }
        };
        self.violations.push(Violation {
            rule_id: id.to_owned(),
            message: text,
            for_key: matches!(part, Part::Key(_)),
            field: (!field.is_empty()).then_some(FieldPath { elements: field }),
            rule,
        });
        Ok(true)
    }
}

impl Collector<'_> {
    fn element(&self, step: &Trail<'_>) -> Element {
        let mut element = element(step.message, step.field);
        if let Part::Item(index) = step.part {
            element.subscript = Some(Subscript::Index(index as u64));
        }
        if let (Some(found), Some(entry)) = (step.key(self.schema), self.schema.child(step.field)) {
            let [key, value] = [0, 1].map(|at| self::element(entry, &entry.fields[at]).field_type);
            let unsigned = [Type::Uint32, Type::Fixed32].map(i32::from);
            (element.key_type, element.value_type) = (key, value);
            element.subscript = Some(match found {
                MapKey::Bool(flag) => Subscript::Bool(flag),
                MapKey::Signed(number) if unsigned.contains(&key) => Subscript::Uint(number as u64),
                MapKey::Signed(number) => Subscript::Int(number),
                MapKey::Unsigned(number) => Subscript::Uint(number),
                MapKey::Text(text) => Subscript::Text(text.to_owned()),
            });
        }
        element
    }

    fn predefined(&self, part: Part<'_>, rules_name: &str, number: u32) -> Option<FieldPath> {
        let rules = self.schema.message_named(rules_name)?;
        let root = self.schema.message_named(FIELD_RULES)?;
        let holds_them = |it: &&Field| self.schema.child(it).is_some_and(|it| it.id == rules.id);
        let holder = root.fields.iter().find(holds_them)?;
        let mut path = rule_path(&self.schema.pool, part, &[&holder.proto_name])?;
        path.elements.push(element(rules, rules.field_numbered(number)?));
        Some(path)
    }
}

const FIELD_RULES: &str = "buf.validate.FieldRules";

/// The way to a rule from the option `buf.validate.field`.
fn rule_path(pool: &DescriptorPool, part: Part<'_>, names: &[&str]) -> Option<FieldPath> {
    let within: &[&str] = match part {
        Part::Whole => &[],
        Part::Item(_) => &["repeated", "items"],
        Part::Key(_) => &["map", "keys"],
        Part::Value(_) => &["map", "values"],
    };
    let mut message = pool.get_message_by_name(FIELD_RULES);
    let elements = within.iter().chain(names).map(|name| {
        let field = message.as_ref()?.get_field_by_name(name)?;
        message = field.kind().as_message().cloned();
        Some(Element {
            field_number: field.number(),
            field_name: field.name().to_owned(),
            field_type: field.field_descriptor_proto().r#type().into(),
            ..Element::default()
        })
    });
    Some(FieldPath { elements: elements.collect::<Option<_>>()? })
}

fn element(message: &Message, field: &Field) -> Element {
    let own =
        message.descriptor.get_field(field.number).map(|it| it.field_descriptor_proto().r#type());
    let extension =
        || Some(message.descriptor.get_extension(field.number)?.field_descriptor_proto().r#type());
    let declared = own.or_else(extension).unwrap_or(Type::Message);
    Element {
        field_number: field.number,
        field_name: field.proto_name.clone(),
        field_type: if field.wire == WireType::Group { Type::Group } else { declared }.into(),
        ..Element::default()
    }
}

/// The steps from the root to a place.
fn steps<'a>(at: &'a Trail<'a>) -> Vec<&'a Trail<'a>> {
    let mut steps: Vec<_> = std::iter::successors(Some(at), |step| step.above).collect();
    steps.reverse();
    steps
}
