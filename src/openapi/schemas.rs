//! JSON Schemas for the ProtoJSON of messages, enums and fields.

use serde_json::{Value, json};

use super::{
    Object, Writer,
    annotations::{is_deprecated, is_hidden},
    constraints, described, reference,
    usage::{Usage, or_null},
};
use crate::{
    rules::declared::{OneofRule, Rules, behavior::Behavior},
    schema::{Field, Integer, Kind, Known, Message, Shape},
};

impl<'a> Writer<'a> {
    /// What a reference to a message or an enum leads to.
    pub(super) fn component(&mut self, kind: Kind) -> Value {
        match kind {
            Kind::Message(id) => self.object(self.schema.message(id), |_| true),
            Kind::Enum(id) => {
                let descriptor = &self.schema.enumeration(id).descriptor;
                let comment = |path| self.comments.on(&descriptor.parent_file(), path);
                let values: Vec<_> =
                    descriptor.values().filter(|value| !is_hidden(&value.options())).collect();
                let schema = match self.gateway.style.enums_as_numbers {
                    true => {
                        let numbers: std::collections::BTreeSet<_> =
                            values.iter().map(|value| value.number()).collect();
                        json!({"type": "integer", "enum": numbers})
                    }
                    false => {
                        json!({"type": "string", "enum": values.iter().map(|value| value.name()).collect::<Vec<_>>()})
                    }
                };
                let notes = values.iter().filter_map(|value| {
                    Some(format!("- `{}`: {}", value.name(), comment(value.path())?))
                });
                let text = comment(descriptor.path())
                    .map(str::to_owned)
                    .into_iter()
                    .chain(notes)
                    .collect::<Vec<_>>()
                    .join("\n");
                described(schema, Some(text.as_str()).filter(|text| !text.is_empty()))
            }
            _ => self.value(kind, &[]),
        }
    }

    /// A message's own schema. Only the fields for which `may_require` holds can be required.
    pub(super) fn object(
        &mut self,
        message: &'a Message,
        may_require: impl Fn(&Field) -> bool,
    ) -> Value {
        let fields: Vec<_> = self.fields(message).collect();
        let is_required =
            |writer: &Self, field| may_require(field) && writer.is_required(message, field);
        let property = |field: &'a Field| {
            // In a PATCH, null names the field in the mask, so its rules apply.
            let is_needed = is_required(self, field)
                || (self.usage == Usage::Patch && self.is_enforced(message, field));
            let takes_null = self.is_in_a_body() && !is_needed;
            (
                field.name.clone(),
                self.annotated(message, field, if takes_null { or_null } else { |it| it }),
            )
        };
        let mut object = json!({"type": "object", "properties": Object::from_iter(fields.iter().copied().map(property))});
        if self.is_in_a_body() && !self.gateway.ignore_unknown_fields {
            object["additionalProperties"] = false.into();
        }

        let required = fields.iter().filter(|field| is_required(self, field));
        let required: Vec<_> = required.map(|field| &field.name).collect();
        if !required.is_empty() {
            object["required"] = json!(required);
        }
        let choices = choices(message, &fields, &self.oneof_rules(message), &|field| {
            may_require(field) && !self.waives_rules()
        });
        if !choices.is_empty() {
            object["allOf"] = choices.into();
        }
        if is_deprecated(&message.descriptor.options()) {
            object["deprecated"] = true.into();
        }
        described(
            object,
            self.comments.on(&message.descriptor.parent_file(), message.descriptor.path()),
        )
    }

    pub(super) fn field(&mut self, message: &'a Message, field: &'a Field) -> Value {
        self.annotated(message, field, |schema| schema)
    }

    fn annotated(
        &mut self,
        message: &'a Message,
        field: &'a Field,
        widen: fn(Value) -> Value,
    ) -> Value {
        // A mask replaces a list or a map whole, so nothing within one is partial.
        if self.usage == Usage::Patch && field.shape != Shape::Single {
            return self.used_as(Usage::Request, |writer| writer.annotated(message, field, widen));
        }
        // Where two dialects set one keyword, `buf.validate` has the last word.
        let plans = self.gateway.api.rules().plans_of(message);
        let mut rules: Vec<_> = plans.map(|plan| &plan.declared.fields[field.index]).collect();
        rules.reverse();
        let items: Vec<_> = rules.iter().map(|rules| rules.items()).collect();
        let keys: Vec<_> = rules.iter().map(|rules| rules.keys()).collect();
        let mut schema = match (field.shape, self.schema.entry(field)) {
            (Shape::Single, _) => self.value(field.kind, &rules),
            (_, None) => json!({"type": "array", "items": self.value(field.kind, &items)}),
            (_, Some((key, value))) => {
                let mut map = json!({"type": "object", "additionalProperties": self.value(value.kind, &items)});
                match key.kind {
                    Kind::String if keys.iter().all(|rules| rules.is_empty()) => {}
                    Kind::String => map["propertyNames"] = self.value(key.kind, &keys),
                    Kind::Bool => map["propertyNames"] = json!({"enum": ["false", "true"]}),
                    _ => map["propertyNames"] = json!({"pattern": "^-?[0-9]+$"}),
                }
                map
            }
        };
        rules.iter().for_each(|rules| constraints::on_whole(&mut schema, field, rules));
        let mut schema = widen(schema);

        let Some(descriptor) = message.descriptor.get_field(field.number) else {
            return schema;
        };
        let options = descriptor.options();
        let flags = [
            ("deprecated", is_deprecated(&options)),
            ("readOnly", Behavior::OutputOnly.is_on(message, field)),
            ("writeOnly", Behavior::InputOnly.is_on(message, field)),
        ];
        for (flag, _) in flags.into_iter().filter(|(_, is_on)| *is_on) {
            schema[flag] = true.into();
        }
        described(schema, self.comments.on(&descriptor.parent_file(), descriptor.path()))
    }

    /// The schema of one value: a singular field's, an item's or a map value's.
    pub(super) fn value(&mut self, kind: Kind, rules: &[&Rules]) -> Value {
        let mut schema = match kind {
            Kind::Bool => json!({"type": "boolean"}),
            Kind::String => json!({"type": "string"}),
            Kind::Bytes => json!({"type": "string", "contentEncoding": "base64"}),
            Kind::Integer(integer) => whole_number(integer),
            Kind::Float | Kind::Double => {
                let format = if kind == Kind::Float { "float" } else { "double" };
                match rules.iter().any(|rules| rules.one("finite").is_some()) {
                    true => json!({"type": "number", "format": format}),
                    false => {
                        json!({"type": ["number", "string"], "format": format, "pattern": "^(NaN|-?Infinity)$"})
                    }
                }
            }
            Kind::Enum(id) if self.schema.enumeration(id).is_null => json!({"type": "null"}),
            Kind::Enum(id) => {
                self.refer(self.schema.enumeration(id).descriptor.full_name().into(), kind)
            }
            Kind::Message(id) => {
                let message = self.schema.message(id);
                match (message.known, message.fields.first()) {
                    (Known::Wrapper, Some(inner)) => return self.value(inner.kind, rules),
                    (Known::Timestamp, _) => json!({"type": "string", "format": "date-time"}),
                    (Known::Duration, _) => {
                        json!({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"})
                    }
                    (Known::FieldMask, _) => {
                        let path = r"\s*[^\s.,]+(\.[^\s.,]+)*\s*";
                        let pattern = format!("^({path}(,{path})*)?$");
                        json!({"type": "string", "format": "field-mask", "pattern": pattern})
                    }
                    (Known::Struct, _) => json!({"type": "object"}),
                    (Known::ListValue, _) => json!({"type": "array", "items": {}}),
                    (Known::Value, _) => json!({}),
                    (Known::Any, _) => {
                        json!({"type": "object", "properties": {"@type": {"type": "string"}}})
                    }
                    _ => self.refer(self.component_name(message), kind),
                }
            }
        };
        rules
            .iter()
            .for_each(|rules| constraints::on_value(&mut schema, self.gateway, kind, rules));
        match self.usage {
            Usage::Response => schema,
            _ => self.as_read(schema, kind, rules),
        }
    }

    /// Whether the rules let a field be missing, since the mask does not name it.
    fn waives_rules(&self) -> bool {
        self.usage == Usage::Patch && self.gateway.api.rules().respects_update_mask()
    }

    pub(super) fn is_required(&self, message: &Message, field: &Field) -> bool {
        let is_enforced = || self.is_enforced(message, field);
        match self.usage {
            Usage::Patch => !self.waives_rules() && is_enforced(),
            _ => field.is_required || Behavior::Required.is_on(message, field) || is_enforced(),
        }
    }

    fn is_enforced(&self, message: &Message, field: &Field) -> bool {
        self.gateway.api.rules().plans_of(message).any(|plan| plan.needs(field))
    }

    fn oneof_rules(&self, message: &Message) -> Vec<&'a OneofRule> {
        let plans = self.gateway.api.rules().plans_of(message);
        plans.flat_map(|plan| &plan.declared.oneofs).collect()
    }

    fn refer(&mut self, name: String, kind: Kind) -> Value {
        if self.referred.insert(name.clone()) {
            let usage = if self.usage == Usage::Parameter { Usage::Request } else { self.usage };
            self.pending.push((name.clone(), kind, usage));
        }
        reference(&name)
    }
}

/// A 64-bit integer is printed as a string, and read in either form.
fn whole_number(integer: Integer) -> Value {
    match integer {
        Integer::I32 | Integer::Zigzag32 => json!({"type": "integer", "format": "int32"}),
        Integer::U32 => json!({"type": "integer", "format": "uint32", "minimum": 0}),
        Integer::U64 => {
            json!({"type": ["string", "integer"], "format": "uint64", "pattern": "^[0-9]+$", "minimum": 0})
        }
        Integer::I64 | Integer::Zigzag64 => {
            json!({"type": ["string", "integer"], "format": "int64", "pattern": "^-?[0-9]+$"})
        }
    }
}

/// For each oneof, a schema that lets one of its fields be there or, unless it is required, none.
fn choices(
    message: &Message,
    shown: &[&Field],
    groups: &[&OneofRule],
    may_require: &impl Fn(&Field) -> bool,
) -> Vec<Value> {
    let plain = message
        .oneofs
        .iter()
        .filter(|oneof| groups.iter().all(|group| group.members != oneof.arms));
    let all = groups
        .iter()
        .map(|group| (&group.members, group.required))
        .chain(plain.map(|oneof| (&oneof.arms, false)));
    let choice = |(members, is_required): (&Vec<usize>, bool)| {
        let fields = || shown.iter().copied().filter(|field| members.contains(&field.index));
        let mut cases: Vec<_> = fields().map(|field| json!({"required": [field.name]})).collect();
        if !(is_required && fields().all(may_require)) {
            cases.push(json!({"not": {"anyOf": cases}}));
        }
        json!({"oneOf": cases})
    };
    all.filter(|(members, _)| shown.iter().any(|field| members.contains(&field.index)))
        .map(choice)
        .collect()
}
