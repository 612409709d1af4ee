//! `buf.validate` options as plain data, for the screen, for an issue's meta and for OpenAPI.

use prost_reflect::{DynamicMessage, ReflectMessage, Value};

use crate::schema::{Field, Message};

/// The rules on a field, or on the items, keys or values of one.
#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub required: bool,
    pub ignore: Ignore,
    /// There are CEL expressions, or predefined rules, which are CEL too.
    pub has_cel: bool,
    /// The standard rules by name, such as `min_len`, each with its one or several values.
    pub standard: Vec<(String, Vec<Scalar>)>,
    /// For a list's items or a map's values.
    pub items: Option<Box<Rules>>,
    pub keys: Option<Box<Rules>>,
}

pub(crate) static NO_RULES: Rules = Rules {
    required: false,
    ignore: Ignore::Never,
    has_cel: false,
    standard: Vec::new(),
    items: None,
    keys: None,
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Ignore {
    #[default]
    Never,
    IfZero,
    Always,
}

/// A rule's parameter, or a value that a rule judged. Only like kinds are compared.
#[derive(Debug, Clone, PartialEq, PartialOrd)]
pub(crate) enum Scalar {
    Bool(bool),
    Integer(i128),
    Float(f32),
    Double(f64),
    Text(String),
    Bytes(Vec<u8>),
    Timestamp(i64, i32),
    Duration(i64, i32),
    /// A list, a map or a message of no scalar form.
    Other,
}

/// The rules on a message as a whole.
#[derive(Debug, Default)]
pub(crate) struct MessageRules {
    pub cel: Vec<Cel>,
    pub groups: Vec<Group>,
}

#[derive(Debug)]
pub(crate) struct Cel {
    pub id: String,
    pub message: String,
    pub expression: String,
}

/// Fields of which at most one may be set: a required oneof, or the message rule `oneof`.
#[derive(Debug)]
pub(crate) struct Group {
    pub members: Vec<usize>,
    pub required: bool,
    /// It is a message rule, whose members are only checked when they are set.
    pub is_rule: bool,
}

impl Rules {
    pub fn of(message: &Message, field: &Field) -> Self {
        let descriptor = message.descriptor.get_field(field.number);
        let rules = descriptor.and_then(|field| option(&field.options(), "buf.validate.field"));
        rules.as_ref().map(Self::read).unwrap_or_default()
    }

    fn read(options: &DynamicMessage) -> Self {
        let mut rules = Self::default();
        for (field, value) in options.fields() {
            match (field.name(), value) {
                ("required", value) => rules.required = value.as_bool() == Some(true),
                ("ignore", Value::EnumNumber(1)) => rules.ignore = Ignore::IfZero,
                ("ignore", Value::EnumNumber(3)) => rules.ignore = Ignore::Always,
                ("ignore", _) => {}
                (_, Value::Message(typed)) => rules.read_typed(typed),
                _ => rules.has_cel = true,
            }
        }
        rules.has_cel |= options.unknown_fields().next().is_some();
        match rules.ignore {
            Ignore::Always => Self { ignore: Ignore::Always, ..Self::default() },
            _ => rules,
        }
    }

    fn read_typed(&mut self, typed: &DynamicMessage) {
        self.has_cel |=
            typed.extensions().next().is_some() || typed.unknown_fields().next().is_some();
        for (field, value) in typed.fields() {
            let values = match (field.name(), value) {
                ("items" | "values", Value::Message(inner)) => {
                    self.items = Some(Self::read(inner).into());
                    continue;
                }
                ("keys", Value::Message(inner)) => {
                    self.keys = Some(Self::read(inner).into());
                    continue;
                }
                // `email = false` switches nothing on.
                (name, Value::Bool(false)) if name != "const" && name != "strict" => continue,
                ("example", _) => continue,
                (_, Value::List(values)) => values.iter().map(Scalar::from).collect(),
                (_, value) => vec![value.into()],
            };
            self.standard.push((field.name().to_owned(), values));
        }
    }

    pub fn many(&self, name: &str) -> &[Scalar] {
        let found = self.standard.iter().find(|(rule, _)| rule == name);
        found.map_or(&[], |(_, values)| values)
    }

    pub fn one(&self, name: &str) -> Option<&Scalar> {
        self.many(name).first()
    }

    /// The first of these rules that gives a length or a count.
    pub fn size(&self, names: &[&str]) -> Option<u64> {
        names.iter().find_map(|name| match self.one(name)? {
            Scalar::Integer(size) => u64::try_from(*size).ok(),
            _ => None,
        })
    }

    /// The lower bound, and whether it is exclusive.
    pub fn lower(&self) -> Option<(&Scalar, bool)> {
        self.one("gt").map(|gt| (gt, true)).or(self.one("gte").map(|gte| (gte, false)))
    }

    /// The upper bound, and whether it is exclusive.
    pub fn upper(&self) -> Option<(&Scalar, bool)> {
        self.one("lt").map(|lt| (lt, true)).or(self.one("lte").map(|lte| (lte, false)))
    }

    pub fn items(&self) -> &Rules {
        self.items.as_deref().unwrap_or(&NO_RULES)
    }

    pub fn keys(&self) -> &Rules {
        self.keys.as_deref().unwrap_or(&NO_RULES)
    }

    pub fn is_empty(&self) -> bool {
        !self.required
            && !self.has_cel
            && self.standard.is_empty()
            && self.items.iter().chain(&self.keys).all(|inner| inner.is_empty())
    }
}

impl MessageRules {
    pub fn of(message: &Message) -> Self {
        let mut rules = Self::default();
        let is_required = |rule: &DynamicMessage| part(rule, "required").as_bool() == Some(true);
        for oneof in message.descriptor.oneofs() {
            if option(&oneof.options(), "buf.validate.oneof").is_some_and(|rule| is_required(&rule))
            {
                let arms = oneof.fields().filter_map(|arm| message.field_numbered(arm.number()));
                let members = arms.map(|arm| arm.index).collect();
                rules.groups.push(Group { members, required: true, is_rule: false });
            }
        }
        let Some(options) = option(&message.descriptor.options(), "buf.validate.message") else {
            return rules;
        };

        let list =
            |of: &DynamicMessage, name| part(of, name).as_list().unwrap_or_default().to_vec();
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        for rule in list(&options, "oneof").iter().filter_map(Value::as_message) {
            let index =
                |name: &Value| message.fields.iter().position(|f| f.proto_name == text(name));
            let members = list(rule, "fields").iter().filter_map(index).collect();
            rules.groups.push(Group { members, required: is_required(rule), is_rule: true });
        }
        for rule in list(&options, "cel").iter().filter_map(Value::as_message) {
            let [id, message, expression] =
                ["id", "message", "expression"].map(|name| text(&part(rule, name)));
            rules.cel.push(Cel { id, message, expression });
        }
        for expression in list(&options, "cel_expression").iter().map(text) {
            rules.cel.push(Cel { id: expression.clone(), message: String::new(), expression });
        }
        rules
    }

    pub fn is_empty(&self) -> bool {
        self.cel.is_empty() && self.groups.is_empty()
    }
}

impl From<&Value> for Scalar {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(flag) => Self::Bool(*flag),
            Value::I32(n) | Value::EnumNumber(n) => Self::Integer((*n).into()),
            Value::I64(n) => Self::Integer((*n).into()),
            Value::U32(n) => Self::Integer((*n).into()),
            Value::U64(n) => Self::Integer((*n).into()),
            Value::F32(n) => Self::Float(*n),
            Value::F64(n) => Self::Double(*n),
            Value::String(text) => Self::Text(text.clone()),
            Value::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
            Value::Message(message) => Self::from_message(message),
            Value::List(_) | Value::Map(_) => Self::Other,
        }
    }
}

impl Scalar {
    fn from_message(message: &DynamicMessage) -> Self {
        let seconds = || part(message, "seconds").as_i64().unwrap_or_default();
        let nanos = || part(message, "nanos").as_i32().unwrap_or_default();
        match message.descriptor().full_name().strip_prefix("google.protobuf.") {
            Some("Timestamp") => Self::Timestamp(seconds(), nanos()),
            Some("Duration") => Self::Duration(seconds(), nanos()),
            Some("Any") => (&part(message, "type_url")).into(),
            Some("FieldMask") => {
                let paths = part(message, "paths");
                let paths = paths.as_list().unwrap_or_default().iter().filter_map(Value::as_str);
                Self::Text(paths.collect::<Vec<_>>().join(","))
            }
            Some(name) if name.ends_with("Value") => (&part(message, "value")).into(),
            _ => Self::Other,
        }
    }
}

fn option(options: &DynamicMessage, name: &str) -> Option<DynamicMessage> {
    let (_, value) = options.extensions().find(|(extension, _)| extension.full_name() == name)?;
    value.as_message().cloned()
}

/// A field's value. An older `validate.proto` may lack the field, which then reads as an empty list.
fn part(message: &DynamicMessage, name: &str) -> Value {
    message.get_field_by_name(name).map_or(Value::List(Vec::new()), |value| value.into_owned())
}
