//! Reads `buf.validate` options, and protoc-gen-validate's, which they grew out of.

use prost::Message as _;
use prost_reflect::{DynamicMessage, ReflectMessage, Value};

use super::{
    Cel, Dialect, Ignore, MessageRules, OneofRule, Origin, Rules, fault, field_name, known,
    unknown::{self, only, option},
};
use crate::{
    rules::scalar::Scalar,
    schema::{Field, Integer, Kind, Known, Message, Schema, Shape},
    wire::WireType,
};

const MESSAGE: (&str, u32) = ("buf.validate.message", 1159);
const ONEOF: (&str, u32) = ("buf.validate.oneof", 1159);
const FIELD: (&str, u32) = ("buf.validate.field", 1159);
const PREDEFINED: (&str, u32) = ("buf.validate.predefined", 1160);

const LEGACY_MESSAGE_OFF: [(&str, u32); 2] =
    [("validate.disabled", 1071), ("validate.ignored", 1072)];
const LEGACY_ONEOF: (&str, u32) = ("validate.required", 1071);
const LEGACY_FIELD: (&str, u32) = ("validate.rules", 1071);

pub(super) fn rules(schema: &Schema, message: &Message, dialect: Dialect) -> MessageRules {
    let reader = Reader { schema, message, dialect };
    let whole = reader.whole().unwrap_or_else(|why| {
        let faults = vec![fault(message.descriptor.full_name(), why)];
        Some(MessageRules { faults, ..MessageRules::default() })
    });
    let Some(mut rules) = whole else {
        let fields = message.fields.iter().map(|_| Rules::ignored()).collect();
        return MessageRules { fields, ..MessageRules::default() };
    };
    for field in &message.fields {
        // A member of a `oneof` rule is judged only when it is set, unless it says otherwise.
        let is_member =
            |rule: &OneofRule| rule.oneof.is_none() && rule.members.contains(&field.index);
        let ignore =
            if rules.oneofs.iter().any(is_member) { Ignore::IfZero } else { Ignore::Never };
        let own = reader.field(field, ignore).unwrap_or_else(|why| {
            rules.faults.push(fault(&field_name(message, field), why));
            Rules::default()
        });
        rules.fields.push(own);
    }
    rules
}

struct Reader<'a> {
    schema: &'a Schema,
    message: &'a Message,
    dialect: Dialect,
}

impl Reader<'_> {
    fn is_legacy(&self) -> bool {
        self.dialect == Dialect::Legacy
    }

    /// The rules on the message as a whole. `None` if they turn off all of its rules.
    fn whole(&self) -> Result<Option<MessageRules>, String> {
        let options = self.message.descriptor.options();
        let mut rules = MessageRules { oneofs: self.required_oneofs()?, ..MessageRules::default() };
        if self.is_legacy() {
            let [disabled, ignored] = LEGACY_MESSAGE_OFF.map(|name| option(&options, name));
            return Ok((![disabled?, ignored?].contains(&Some(Value::Bool(true)))).then_some(rules));
        }
        let Some(Value::Message(own)) = option(&options, MESSAGE)? else {
            return Ok(Some(rules));
        };
        only(&own, |name| ["cel", "cel_expression", "oneof", "disabled"].contains(&name))?;
        rules.cel = expressions(&own)?;
        for rule in list(&own, "oneof").iter().filter_map(Value::as_message) {
            rules.oneofs.push(self.oneof_rule(rule)?);
        }
        Ok((!flag(&own, "disabled")).then_some(rules))
    }

    fn required_oneofs(&self) -> Result<Vec<OneofRule>, String> {
        let mut rules = Vec::new();
        let declared = self.message.descriptor.oneofs().filter(|oneof| !oneof.is_synthetic());
        for (at, (descriptor, oneof)) in declared.zip(&self.message.oneofs).enumerate() {
            let name = if self.is_legacy() { LEGACY_ONEOF } else { ONEOF };
            let required = match option(&descriptor.options(), name)? {
                Some(Value::Message(rule)) => {
                    only(&rule, |name| name == "required").map(|()| flag(&rule, "required"))?
                }
                other => other == Some(Value::Bool(true)),
            };
            if required {
                rules.push(OneofRule { members: oneof.arms.clone(), required, oneof: Some(at) });
            }
        }
        Ok(rules)
    }

    fn oneof_rule(&self, rule: &DynamicMessage) -> Result<OneofRule, String> {
        only(rule, |name| ["fields", "required"].contains(&name))?;
        let mut members = Vec::new();
        for name in list(rule, "fields").iter().filter_map(Value::as_str) {
            match self.message.fields.iter().position(|field| field.proto_name == name) {
                None => return Err(format!("field {name} not found, which a oneof rule names")),
                Some(at) if members.contains(&at) => {
                    return Err(format!("a oneof rule names {name} twice"));
                }
                Some(at) => members.push(at),
            }
        }
        match members.is_empty() {
            true => Err("a oneof rule names no field".into()),
            false => Ok(OneofRule { members, required: flag(rule, "required"), oneof: None }),
        }
    }

    fn field(&self, field: &Field, ignore: Ignore) -> Result<Rules, String> {
        // The official libraries pass over extensions, and all that is in them.
        let Some(descriptor) = self.message.descriptor.get_field(field.number) else {
            return Ok(Rules::ignored());
        };
        let name = if self.is_legacy() { LEGACY_FIELD } else { FIELD };
        let mut rules = match option(&descriptor.options(), name)? {
            Some(Value::Message(options)) => self.value(field, field.shape, &options, ignore)?,
            _ => Rules::default(),
        };
        // prost gives a handler the default of a missing `required` field.
        rules.judges_default = field.is_required;
        if self.is_legacy() {
            let is_arm = descriptor.containing_oneof().is_some();
            rules.judges_default |= field.is_single_scalar() && !is_arm;
            rules.required &= field.shape == Shape::Single && field.oneof.is_none();
        }
        Ok(rules)
    }

    /// Reads a `FieldRules`. An item of a list has the list's `field`, and a shape of its own.
    fn value(
        &self,
        field: &Field,
        shape: Shape,
        options: &DynamicMessage,
        ignore: Ignore,
    ) -> Result<Rules, String> {
        let mut rules = Rules { ignore, cel: expressions(options)?, ..Rules::default() };
        let mut typed = None;
        for (part, value) in options.fields() {
            match (part.name(), value) {
                ("cel" | "cel_expression", _) => {}
                ("required", Value::Bool(required)) => rules.required = *required,
                ("ignore", Value::EnumNumber(0)) => rules.ignore = Ignore::Never,
                // `ignore_empty` and `skipped` are from before protovalidate 1.0.
                ("ignore", Value::EnumNumber(1)) | ("ignore_empty", Value::Bool(true)) => {
                    rules.ignore = Ignore::IfZero
                }
                ("ignore", Value::EnumNumber(3)) | ("skipped", Value::Bool(true)) => {
                    return Ok(Rules::ignored());
                }
                ("ignore_empty" | "skipped", _) => {}
                ("ignore", Value::EnumNumber(number)) => {
                    return Err(unknown::refusal(options, &format!("ignore = {number}")));
                }
                ("message", Value::Message(inner)) if self.is_legacy() => {
                    only(inner, |name| ["required", "skip"].contains(&name))?;
                    rules.required |= flag(inner, "required");
                    rules.skips_message = flag(inner, "skip");
                }
                (_, Value::Message(inner)) if part.containing_oneof().is_some() => {
                    typed = Some((part, inner))
                }
                (name, _) => return Err(unknown::refusal(options, name)),
            }
        }
        only(options, |_| true)?;
        if let Some((part, typed)) = typed {
            rules.type_name = match (type_name(self.schema, field, shape), part.name()) {
                (Some(expected), found) if expected == found => expected,
                (Some(expected), found) => {
                    return Err(format!("expected rule `{expected}`, and found `{found}`"));
                }
                // protoc-gen-validate takes these on any message, where only `required` can work.
                (None, "any" | "duration" | "timestamp")
                    if self.is_legacy() && typed.fields().all(|it| it.0.name() == "required") =>
                {
                    ""
                }
                (None, found) => return Err(format!("rule `{found}` is not for this message")),
            };
            self.typed(field, typed, &mut rules)?;
        }
        Ok(rules)
    }

    /// Reads a `StringRules`, or its like for another type.
    fn typed(
        &self,
        field: &Field,
        typed: &DynamicMessage,
        rules: &mut Rules,
    ) -> Result<(), String> {
        unknown::all_declared(typed)?;
        let inner = |field: &Field, options| {
            self.value(field, Shape::Single, options, Ignore::Never).map(|rules| Some(rules.into()))
        };
        // The order of declaration is the order in which one value's violations are reported.
        let mut parts: Vec<_> = typed.fields().collect();
        parts.sort_by_key(|(part, _)| part.path().last().copied());
        for (part, value) in parts {
            match (part.name(), value, self.schema.entry(field)) {
                ("items" | "values", Value::Message(options), _) => {
                    rules.items = inner(self.schema.element(field), options)?
                }
                ("keys", Value::Message(options), Some((key, _))) => {
                    rules.keys = inner(key, options)?
                }
                // An entry on the wire always has a value, so no map is sparse.
                ("example" | "no_sparse", ..) => {}
                // `email = false` switches nothing on.
                (name, Value::Bool(false), _) if name != "const" && name != "strict" => {}
                ("ignore_empty", ..) if self.is_legacy() => rules.ignore = Ignore::IfEmpty,
                ("required", ..) if self.is_legacy() => rules.required = true,
                (name, ..) => {
                    let cel = predefined(typed, part.number(), &part.options())?;
                    let is_ours = known::is_known(rules.type_name, name)
                        && (self.dialect != Dialect::ProtovalidateAsCel || cel.is_empty());
                    match scalars(value).filter(|_| is_ours) {
                        Some(values) => rules.standard.push((name.to_owned(), values)),
                        None if cel.is_empty() => return Err(unknown::refusal(typed, name)),
                        None => rules.cel.extend(cel),
                    }
                }
            }
        }
        for (extension, _) in typed.extensions() {
            let cel = predefined(typed, extension.number(), &extension.options())?;
            if cel.is_empty() {
                return Err(format!(
                    "({}) has no (buf.validate.predefined).cel",
                    extension.full_name()
                ));
            }
            rules.cel.extend(cel);
        }
        Ok(())
    }
}

/// The part of `FieldRules` that holds the standard rules for such a value.
fn type_name(schema: &Schema, field: &Field, shape: Shape) -> Option<&'static str> {
    let is_fixed = field.wire != WireType::Varint;
    Some(match (shape, field.kind) {
        (Shape::List, _) => "repeated",
        (Shape::Map, _) => "map",
        (_, Kind::Integer(Integer::I32)) if is_fixed => "sfixed32",
        (_, Kind::Integer(Integer::I64)) if is_fixed => "sfixed64",
        (_, Kind::Integer(Integer::U32)) if is_fixed => "fixed32",
        (_, Kind::Integer(Integer::U64)) if is_fixed => "fixed64",
        (_, Kind::Integer(Integer::I32)) => "int32",
        (_, Kind::Integer(Integer::I64)) => "int64",
        (_, Kind::Integer(Integer::U32)) => "uint32",
        (_, Kind::Integer(Integer::U64)) => "uint64",
        (_, Kind::Integer(Integer::Zigzag32)) => "sint32",
        (_, Kind::Integer(Integer::Zigzag64)) => "sint64",
        (_, Kind::Float) => "float",
        (_, Kind::Double) => "double",
        (_, Kind::Bool) => "bool",
        (_, Kind::String) => "string",
        (_, Kind::Bytes) => "bytes",
        (_, Kind::Enum(_)) => "enum",
        (_, Kind::Message(id)) => match schema.message(id).known {
            Known::Any => "any",
            Known::Duration => "duration",
            Known::FieldMask => "field_mask",
            Known::Timestamp => "timestamp",
            Known::Wrapper => {
                let inner = schema.message(id).fields.first().filter(|it| it.is_single_scalar())?;
                type_name(schema, inner, Shape::Single)?
            }
            _ => return None,
        },
    })
}

/// The expressions that define a rule, from the options of its own declaration.
fn predefined(
    typed: &DynamicMessage,
    number: u32,
    declaration: &DynamicMessage,
) -> Result<Vec<Cel>, String> {
    let Some(Value::Message(definition)) = option(declaration, PREDEFINED)? else {
        return Ok(Vec::new());
    };
    only(&definition, |name| name == "cel")?;
    let rules_name = typed.descriptor().full_name().to_owned();
    let origin = Origin::Predefined { rules_name, rules: typed.encode_to_vec(), number };
    let all = expressions(&definition)?.into_iter();
    Ok(all.map(|cel| Cel { origin: origin.clone(), ..cel }).collect())
}

fn expressions(options: &DynamicMessage) -> Result<Vec<Cel>, String> {
    let mut all = Vec::new();
    for name in ["cel_expression", "cel"] {
        for (index, item) in list(options, name).into_iter().enumerate() {
            let [id, message, expression] = match item {
                Value::String(expression) => [expression.clone(), String::new(), expression],
                Value::Message(rule) => {
                    let parts = ["id", "message", "expression"];
                    only(&rule, |name| parts.contains(&name))?;
                    parts.map(|name| text(&rule, name))
                }
                _ => return Err(unknown::refusal(options, name)),
            };
            all.push(Cel { id, message, expression, origin: Origin::Listed { list: name, index } });
        }
    }
    Ok(all)
}

fn scalars(value: &Value) -> Option<Vec<Scalar>> {
    value.as_list().unwrap_or(std::slice::from_ref(value)).iter().map(Scalar::of_option).collect()
}

// An older `validate.proto` may lack a field, which then reads as not set.

fn list(of: &DynamicMessage, name: &str) -> Vec<Value> {
    of.get_field_by_name(name).and_then(|value| Some(value.as_list()?.to_vec())).unwrap_or_default()
}

fn text(of: &DynamicMessage, name: &str) -> String {
    of.get_field_by_name(name).and_then(|value| Some(value.as_str()?.into())).unwrap_or_default()
}

fn flag(of: &DynamicMessage, name: &str) -> bool {
    of.get_field_by_name(name).is_some_and(|value| value.as_bool() == Some(true))
}
