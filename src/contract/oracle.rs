//! The one seam to prost-protovalidate.
//!
//! The library builds every violation of a message, and its paths lose map keys. So it is never
//! given a whole request: each question is about one field, or about one message's own rules.

use std::{
    collections::HashMap,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use prost::Message as _;
use prost_protovalidate::{Error, Filter, ValidationOption, Validator, ValidatorOption, Violation};
use prost_reflect::{DynamicMessage, FieldDescriptor, MessageDescriptor, OneofDescriptor, Value};

use super::{plan::Plans, rules::Scalar};
use crate::schema::{BuildError, Message, Schema};

pub(super) struct Oracle(Validator);

/// What a question is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    Field(u32),
    Message,
}

/// A rule that was broken.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Broken {
    pub place: Place,
    /// `string.min_len`, or a CEL rule's own id.
    pub id: String,
    pub is_cel: bool,
    pub message: String,
    pub value: Scalar,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Place {
    Subject,
    /// An item, by its position among those that were sent.
    Item(usize),
    Key(String),
    Value(String),
    Oneof(String),
}

impl Oracle {
    /// The library reports a rule that does not compile only when it gets to it, so each is tried.
    pub fn new(schema: &Schema, plans: &Plans) -> Result<Self, BuildError> {
        let descriptors =
            ValidatorOption::AdditionalDescriptorSetBytes(schema.pool.encode_to_vec());
        let oracle = Self(Validator::with_options(&[descriptors]));
        for message in &schema.messages {
            let Some(plan) = plans.get(message.id) else {
                continue;
            };
            let planned = message.fields.iter().filter(|field| plan.fields[field.index].is_some());
            let fields = planned
                .map(|field| (Subject::Field(field.number), format!(".{}", field.proto_name)));
            for (subject, suffix) in [(Subject::Message, String::new())].into_iter().chain(fields) {
                let empty = DynamicMessage::new(message.descriptor.clone());
                let cause = match oracle.validate(&empty, subject, false) {
                    Some(Err(Error::Compilation(error))) => error.cause,
                    None => "the expression cannot be parsed".to_owned(),
                    Some(_) => continue,
                };
                let name = message.descriptor.full_name();
                return Err(BuildError(format!(
                    "{name}{suffix}: a rule does not compile: {cause}"
                )));
            }
        }
        Ok(oracle)
    }

    /// The subject's broken rules, or why they could not be evaluated.
    pub fn ask(
        &self,
        message: &Message,
        bytes: &[u8],
        subject: Subject,
        first_only: bool,
    ) -> Result<Vec<Broken>, String> {
        let decoded =
            DynamicMessage::decode(message.descriptor.clone(), bytes).map_err(|e| e.to_string())?;
        match self.validate(&decoded, subject, first_only).ok_or("the evaluation panicked")? {
            Ok(()) => Ok(Vec::new()),
            Err(Error::Validation(error)) => Ok(locate(error.violations(), &decoded, subject)),
            // The library takes this for its own failure, and it is the caller's.
            Err(Error::Runtime(error)) if error.cause.contains("valid UTF-8 to apply regexp") => {
                Ok(vec![Broken {
                    place: Place::Subject,
                    id: "bytes.utf8".to_owned(),
                    is_cel: false,
                    message: String::new(),
                    value: Scalar::Other,
                }])
            }
            Err(error) => Err(error.to_string()),
        }
    }

    fn validate(
        &self,
        message: &DynamicMessage,
        subject: Subject,
        first_only: bool,
    ) -> Option<Result<(), Error>> {
        let only = Only { subject, root: AtomicUsize::new(0) };
        let options = [ValidationOption::Filter(Arc::new(only)), ValidationOption::FailFast];
        let options = &options[..1 + usize::from(first_only)];
        catch_unwind(AssertUnwindSafe(|| self.0.validate_with(message, options))).ok()
    }
}

impl fmt::Debug for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Oracle")
    }
}

/// Lets through one subject of the outermost message, which is the first that it is asked about.
struct Only {
    subject: Subject,
    root: AtomicUsize,
}

impl Only {
    fn is(&self, message: &DynamicMessage, subject: Subject) -> bool {
        let address = std::ptr::from_ref(message).addr();
        let root = self.root.compare_exchange(0, address, Ordering::Relaxed, Ordering::Relaxed);
        subject == self.subject && root.err().is_none_or(|root| root == address)
    }
}

impl Filter for Only {
    fn should_validate(&self, message: &DynamicMessage, _: &MessageDescriptor) -> bool {
        self.is(message, Subject::Message)
    }

    fn should_validate_field(&self, message: &DynamicMessage, field: &FieldDescriptor) -> bool {
        self.is(message, Subject::Field(field.number()))
    }

    fn should_validate_oneof(&self, message: &DynamicMessage, _: &OneofDescriptor) -> bool {
        self.is(message, Subject::Message)
    }
}

fn locate(violations: &[Violation], decoded: &DynamicMessage, subject: Subject) -> Vec<Broken> {
    let mut keys_by_value = None;
    let mut broken: Vec<Broken> = Vec::new();
    for violation in violations {
        let (rule_path, id) = (violation.rule_path(), violation.rule_id());
        let inner =
            ["repeated.items.", "map.keys.", "map.values."].map(|p| rule_path.strip_prefix(p));
        let own_path = inner.into_iter().flatten().next().unwrap_or(&rule_path);
        let is_oneof =
            subject == Subject::Message && id == "required" && !violation.field_path().is_empty();
        let place = match (inner, violation.field_value()) {
            ([Some(_), ..], _) => {
                item_index(&violation.field_path()).map_or(Place::Subject, Place::Item)
            }
            ([_, Some(_), _], Some(key)) => Place::Key(key_text(key)),
            ([.., Some(_)], Some(value)) => {
                // A rule sees only the value, so every entry with that value breaks it, each once.
                let all = keys_by_value.get_or_insert_with(|| index_map(decoded, subject));
                let Some((keys, turns)) = all.get_mut(&fingerprint(value)) else {
                    continue;
                };
                let turn: &mut usize = turns.entry((rule_path.clone(), id.to_owned())).or_default();
                *turn += 1;
                match keys.get(*turn - 1) {
                    Some(key) => Place::Value(key.clone()),
                    None => continue,
                }
            }
            _ if is_oneof => Place::Oneof(violation.field_path()),
            _ => Place::Subject,
        };
        let found = Broken {
            is_cel: match subject {
                Subject::Message => !is_oneof && id != "message.oneof",
                Subject::Field(_) => own_path.starts_with("cel") || own_path.contains('['),
            },
            place,
            id: id.to_owned(),
            message: violation.message().to_owned(),
            value: violation.field_value().map_or(Scalar::Other, Scalar::from),
        };
        // On a wrapper type, the library evaluates each CEL rule twice.
        let mut at_same_place = broken.iter().rev().take_while(|other| other.place == found.place);
        if !at_same_place.any(|other| (&other.id, &other.message) == (&found.id, &found.message)) {
            broken.push(found);
        }
    }
    broken
}

fn item_index(field_path: &str) -> Option<usize> {
    field_path.rsplit_once('[')?.1.strip_suffix(']')?.parse().ok()
}

/// The keys that hold a value, and for each rule how many of them have been handed out.
type Holders = (Vec<String>, HashMap<(String, String), usize>);

fn index_map(decoded: &DynamicMessage, subject: Subject) -> HashMap<Vec<u8>, Holders> {
    let mut index = HashMap::<_, Holders>::new();
    if let Subject::Field(number) = subject
        && let Some(field) = decoded.get_field_by_number(number)
    {
        for (key, value) in field.as_map().into_iter().flatten() {
            index.entry(fingerprint(value)).or_default().0.push(key_text(&key.clone().into()));
        }
    }
    index
}

fn fingerprint(value: &Value) -> Vec<u8> {
    match value {
        Value::Message(message) => message.encode_to_vec(),
        Value::String(text) => text.clone().into_bytes(),
        Value::Bytes(bytes) => bytes.to_vec(),
        number => format!("{number:?}").into_bytes(),
    }
}

fn key_text(key: &Value) -> String {
    match Scalar::from(key) {
        Scalar::Text(text) => text,
        Scalar::Bool(flag) => flag.to_string(),
        Scalar::Integer(number) => number.to_string(),
        _ => String::new(),
    }
}
