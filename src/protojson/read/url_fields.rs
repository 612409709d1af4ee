//! The values of a path, a query or a form, gathered into a tree by field.

use std::{borrow::Cow, collections::BTreeMap};

use super::form::File;
use crate::schema::{Field, Message, Schema, Shape};

/// What a URL says about a message, or about one field or map entry within it.
#[derive(Debug, Default)]
pub(crate) struct UrlFields<'a> {
    pub(super) values: Vec<Cow<'a, str>>,
    pub(super) files: Vec<File<'a>>,
    pub(super) fields: BTreeMap<usize, UrlFields<'a>>,
    /// The items of a list that were named by their index.
    pub(super) items: BTreeMap<u32, UrlFields<'a>>,
    /// A map's entries, or else the names that are no fields.
    pub(super) named: BTreeMap<&'a str, UrlFields<'a>>,
    /// A path variable set this or something in it, which no query parameter can change.
    pub(super) is_from_path: bool,
    /// The body sets this field, so the query may not.
    pub(super) is_in_body: bool,
}

impl<'a> UrlFields<'a> {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
            && self.files.is_empty()
            && self.fields.is_empty()
            && self.items.is_empty()
            && self.named.is_empty()
    }

    /// `?mask=` gives no value.
    pub fn has(&self, field: &Field) -> bool {
        let has_value =
            |node: &Self| !node.fields.is_empty() || node.values.iter().any(|it| !it.is_empty());
        self.fields.get(&field.index).is_some_and(has_value)
    }

    pub fn set_variable(&mut self, chain: &[usize], value: Cow<'a, str>) {
        let mut node = self;
        for index in chain {
            node = node.fields.entry(*index).or_default();
            node.is_from_path = true;
        }
        node.values = vec![value];
    }

    /// Marks the field that the body fills. With no chain, that is the whole message.
    pub fn reserve_for_body(&mut self, chain: &[usize]) {
        let node = chain.iter().fold(self, |node, index| node.fields.entry(*index).or_default());
        node.is_in_body = true;
    }

    /// Adds a query parameter, whose name is like `a.b`, `m[key].c`, `list[0].d` or `list[]`. Variables must be in already.
    pub fn add_parameter(
        &mut self,
        schema: &Schema,
        message: &Message,
        name: &'a str,
        value: Cow<'a, str>,
    ) {
        if let Some(node) = self.node_named(schema, message, name) {
            node.values.push(value);
        }
    }

    pub fn add_file(
        &mut self,
        schema: &Schema,
        message: &Message,
        name: &'a str,
        content_type: &'a str,
        data: &'a [u8],
    ) {
        if let Some(node) = self.node_named(schema, message, name) {
            node.files.push(File { content_type, data });
        }
    }

    /// `None` if the name takes no value: the path sets it, or it is noted as unknown or too deep.
    fn node_named(
        &mut self,
        schema: &Schema,
        message: &Message,
        name: &'a str,
    ) -> Option<&mut Self> {
        if self.is_variable(schema, message, name) {
            return None;
        }
        let (mut node, mut holder, mut rest) = (self, Holder::Message(message), name);
        // One level past the limit is enough for the reader to refuse it.
        for _ in 0..2 * (schema.options.max_depth + 1) {
            let (step, after) = match holder {
                Holder::Map(_) => split_key(rest),
                _ if rest.len() == name.len() => None,
                _ => split_brackets(rest),
            }
            .unwrap_or_else(|| split_step(rest));
            let index = step.parse().ok().filter(|_| !step.starts_with('+'));
            let field = match holder {
                Holder::Message(message) => message.field_named(step),
                _ => None,
            };
            let is_in_body = |field: &Field| {
                node.is_in_body || node.fields.get(&field.index).is_some_and(|n| n.is_in_body)
            };
            (node, holder) = match (field.filter(|field| !is_in_body(field)), holder, index) {
                (None, Holder::List(_), _) if rest == "[]" => return Some(node),
                (None, Holder::List(item), Some(index)) => {
                    (node.items.entry(index).or_default(), Holder::of(schema, item, Shape::Single))
                }
                (Some(field), ..) => (
                    node.fields.entry(field.index).or_default(),
                    Holder::of(schema, field, field.shape),
                ),
                (None, Holder::Map(value), _) => {
                    (node.named.entry(step).or_default(), Holder::of(schema, value, Shape::Single))
                }
                (None, ..) => {
                    node.named.entry(step).or_default();
                    return None;
                }
            };
            match after {
                Some(after) => rest = after,
                None => return Some(node),
            }
        }
        None
    }

    fn is_variable(&self, schema: &Schema, message: &Message, name: &str) -> bool {
        let (mut node, mut message) = (self, Some(message));
        for step in name.split('.') {
            let field = message.and_then(|message| message.field_named(step));
            match field.and_then(|field| node.fields.get(&field.index)) {
                Some(next) if next.is_from_path && !next.values.is_empty() => return true,
                Some(next) if next.is_from_path => {
                    (node, message) = (next, field.and_then(|f| schema.child(f)))
                }
                _ => break,
            }
        }
        false
    }
}

/// What the next step of a parameter's name is looked up in.
#[derive(Clone, Copy)]
enum Holder<'s> {
    Message(&'s Message),
    Map(&'s Field),
    List(&'s Field),
    Nothing,
}

impl<'s> Holder<'s> {
    fn of(schema: &'s Schema, field: &'s Field, shape: Shape) -> Self {
        match (shape, schema.entry(field), schema.child(field)) {
            (Shape::Map, Some((_, value)), _) => Self::Map(value),
            (Shape::Single, _, Some(message)) if has_url_fields(message) => Self::Message(message),
            (Shape::List, ..) => Self::List(field),
            _ => Self::Nothing,
        }
    }
}

/// `mask.paths=a` and `at.seconds=1` work in other gateways, so they do here.
pub(super) fn has_url_fields(message: &Message) -> bool {
    message.known.is_object() || message.known.is_scalar()
}

/// A step of a name, and what follows it, if anything does.
type Split<'a> = (&'a str, Option<&'a str>);

/// A key may hold brackets itself, so it ends only at one that ends the step.
fn split_key(name: &str) -> Option<Split<'_>> {
    let inside = name.strip_prefix('[')?;
    let before_more = inside.split_once("].").map(|(key, rest)| (key, Some(rest)));
    before_more.or_else(|| Some((inside.strip_suffix(']')?, None)))
}

/// An index or a field in brackets, as axios and PHP write them.
fn split_brackets(name: &str) -> Option<Split<'_>> {
    match name.strip_prefix('[')?.split_once(']')? {
        (step, "") => Some((step, None)),
        (step, rest) if rest.starts_with('[') => Some((step, Some(rest))),
        (step, rest) => Some((step, Some(rest.strip_prefix('.')?))),
    }
}

fn split_step(name: &str) -> Split<'_> {
    match name.char_indices().skip(1).find(|(_, c)| matches!(c, '.' | '[')) {
        Some((at, '.')) => (&name[..at], Some(&name[at + 1..])),
        Some((at, _)) => (&name[..at], Some(&name[at..])),
        None => (name, None),
    }
}
