//! The contract issues of one request message, gathered from JSON, the URL and the rules.

use serde_json::Value;

use super::{Field, Kind, Known, Message, Schema, Shape};
use crate::model::{Contract, Envelope, Issue, Layer, NewIssue, Path, contract, text};

/// No answer has room for this many, so past it faults are only counted.
const MAX_ISSUES: usize = 10_000;
/// A long map key is repeated in every path below it, so bytes are bounded as well.
const MAX_BYTES: usize = 8 << 20;
const MAX_RULES_AT_A_PATH: usize = 16;
const MAX_ACTUAL: usize = 64;

#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    issues: Vec<Issue>,
    omitted: u32,
    bytes: usize,
}

impl Findings {
    pub fn is_empty(&self) -> bool {
        self.issues.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.issues.len() >= MAX_ISSUES || self.bytes >= MAX_BYTES
    }

    pub fn issues_mut(&mut self) -> &mut [Issue] {
        &mut self.issues
    }

    /// Where a value could not be read. An unknown field spoils no value.
    pub fn unreadable(&self) -> Prefixes {
        let spoiled =
            self.issues.iter().filter(|issue| issue.code != contract::FIELD_UNKNOWN.name());
        Prefixes::new(spoiled.map(|issue| issue.path.clone()).collect())
    }

    /// Records a fault. Once there is no room, `describe` is not even called.
    pub fn add(&mut self, describe: impl FnOnce() -> (Path, NewIssue<Contract>)) {
        if self.is_full() {
            self.omitted = self.omitted.saturating_add(1);
            return;
        }
        let (path, mut issue) = describe();
        let has_no_field =
            [contract::ARRAY_TOO_SMALL, contract::ARRAY_TOO_LARGE, contract::DEPTH_EXCEEDED];
        if let Some(field) = path.last_key()
            && has_no_field.iter().all(|code| code.name() != issue.raised.issue.code)
        {
            issue = issue.meta("field", field);
        }
        let issue = issue.at(path).into_issue();
        let keys = issue.path.segments().iter().map(|s| 32 + s.as_key().map_or(0, str::len));
        self.bytes +=
            keys.chain(issue.meta.values().map(weight)).sum::<usize>() + issue.detail.len();
        self.issues.push(issue);
    }

    /// Forgets the faults below any of these paths.
    pub fn forget_below(&mut self, prefixes: &Prefixes) {
        self.issues.retain(|issue| prefixes.above(&issue.path).is_none_or(|it| *it == issue.path));
    }

    /// The envelope, in the fixed order and without the values that must not be echoed.
    pub fn into_result(mut self, schema: &Schema, root: &Message) -> Result<(), Envelope> {
        let rank = |issue| schema.rank(root, Issue::path(issue));
        if !self.issues.iter().is_sorted_by(|a, b| rank(a).le(rank(b))) {
            self.issues.sort_by_cached_key(|it| Vec::from_iter(schema.rank(root, &it.path)));
        }
        self.forget_repeats(schema.options.explains);
        self.issues.iter_mut().for_each(|issue| schema.hide_value(root, issue));
        let Some(mut envelope) = Envelope::of(Layer::Contract, self.issues) else {
            return Ok(());
        };
        envelope.omit(self.omitted);
        Err(envelope)
    }

    /// Two rules can find the same fault. Those at one path stand together.
    fn forget_repeats(&mut self, explains: bool) {
        if self.issues.windows(2).all(|pair| pair[0].path != pair[1].path) {
            return;
        }
        let mut kept: Vec<Issue> = Vec::with_capacity(self.issues.len());
        for issue in self.issues.drain(..) {
            let nearest = kept.iter().rev().take(MAX_RULES_AT_A_PATH);
            let is_same = |it: &Issue| *it == issue && (!explains || it.grounds == issue.grounds);
            if !nearest.take_while(|it| it.path == issue.path).any(is_same) {
                kept.push(issue);
            }
        }
        self.issues = kept;
    }
}

/// Paths, each of which stands for all that is below it.
#[derive(Debug, Default)]
pub(crate) struct Prefixes(Vec<Path>);

impl Prefixes {
    pub fn new(mut paths: Vec<Path>) -> Self {
        paths.sort();
        paths.dedup_by(|later, earlier| later.starts_with(earlier));
        Self(paths)
    }

    /// Whether the path is one of them, or below one.
    pub fn holds(&self, path: &Path) -> bool {
        self.above(path).is_some()
    }

    /// Whether one of them is at, above or below the path.
    pub fn touches(&self, path: &Path) -> bool {
        let next = self.0.get(self.0.partition_point(|prefix| prefix < path));
        self.holds(path) || next.is_some_and(|next| next.starts_with(path))
    }

    fn above(&self, path: &Path) -> Option<&Path> {
        let nearest = self.0[..self.0.partition_point(|prefix| prefix <= path)].last();
        nearest.filter(|prefix| path.starts_with(prefix))
    }
}

fn weight(value: &Value) -> usize {
    match value {
        Value::String(text) => 32 + text.len(),
        Value::Array(items) => items.iter().map(weight).sum(),
        _ => 32,
    }
}

/// A caller's text as `meta.actual` shows it.
pub(crate) fn actual(text: &str) -> &str {
    text::cut(text, MAX_ACTUAL)
}

impl Schema {
    /// The word for a whole field's type.
    pub fn field_word(&self, field: &Field) -> &'static str {
        match field.shape {
            Shape::Single => self.kind_word(field.kind),
            Shape::List => "array",
            Shape::Map => "object",
        }
    }

    /// The word for the type of one value.
    pub fn kind_word(&self, kind: Kind) -> &'static str {
        match kind {
            Kind::Integer(_) => "integer",
            Kind::Float | Kind::Double => "number",
            Kind::Bool => "boolean",
            Kind::Enum(id) if self.enumeration(id).is_null => "null",
            Kind::String | Kind::Enum(_) => "string",
            Kind::Bytes => "bytes",
            Kind::Message(id) => match (self.message(id).known, self.message(id).fields.first()) {
                (Known::Timestamp, _) => "datetime",
                (Known::Duration, _) => "duration",
                (Known::FieldMask, _) => "string",
                (Known::ListValue, _) => "array",
                (Known::Wrapper, Some(inner)) if !matches!(inner.kind, Kind::Message(_)) => {
                    self.kind_word(inner.kind)
                }
                _ => "object",
            },
        }
    }
}

impl super::Enum {
    /// The names in the order of their declaration.
    pub fn all_names(&self) -> Vec<&str> {
        let values = &self.descriptor.enum_descriptor_proto().value;
        values.iter().map(|value| value.name()).collect()
    }
}
