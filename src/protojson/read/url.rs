//! The values of a path and a query: gathered into a tree by field, then written as a message.

use std::{borrow::Cow, collections::BTreeMap};

use super::{Reader, Scanner, Seen, Step, Stop, Token, faults::invalid, form::File};
use crate::{
    model::contract,
    schema::{Field, Kind, Known, Message, Schema, Shape},
    wire::Open,
};

/// What a URL says about a message, or about one field or map entry within it.
#[derive(Debug, Default)]
pub(crate) struct UrlFields<'a> {
    values: Vec<Cow<'a, str>>,
    files: Vec<File<'a>>,
    fields: BTreeMap<usize, UrlFields<'a>>,
    /// A map's entries, or else the names that are no fields.
    named: BTreeMap<&'a str, UrlFields<'a>>,
    /// A path variable set this or something in it, which no query parameter can change.
    is_from_path: bool,
    /// The body sets this field, so the query may not.
    is_in_body: bool,
}

impl<'a> UrlFields<'a> {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
            && self.files.is_empty()
            && self.fields.is_empty()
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

    /// Adds a query parameter, whose name is like `a.b` or `m[key].c`. Variables must be in already.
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
            let (step, after) = split_step(rest, matches!(holder, Holder::Map(_)));
            let field = match holder {
                Holder::Message(message) => message.field_named(step),
                _ => None,
            };
            let is_in_body = |field: &Field| {
                node.is_in_body || node.fields.get(&field.index).is_some_and(|n| n.is_in_body)
            };
            (node, holder) = match (field.filter(|field| !is_in_body(field)), holder) {
                (Some(field), _) => (
                    node.fields.entry(field.index).or_default(),
                    Holder::of(schema, field, field.shape),
                ),
                (None, Holder::Map(value)) => {
                    (node.named.entry(step).or_default(), Holder::of(schema, value, Shape::Single))
                }
                (None, _) => {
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
    Nothing,
}

impl<'s> Holder<'s> {
    fn of(schema: &'s Schema, field: &'s Field, shape: Shape) -> Self {
        match (shape, schema.entry(field), schema.child(field)) {
            (Shape::Map, Some((_, value)), _) => Self::Map(value),
            (Shape::Single, _, Some(message)) if has_url_fields(message) => Self::Message(message),
            _ => Self::Nothing,
        }
    }
}

/// `mask.paths=a` and `at.seconds=1` work in other gateways, so they do here.
fn has_url_fields(message: &Message) -> bool {
    message.known.is_object() || message.known.is_scalar()
}

/// The first step of a name, and what follows it, if anything does.
fn split_step(name: &str, is_key: bool) -> (&str, Option<&str>) {
    if let Some(inside) = name.strip_prefix('[').filter(|_| is_key) {
        // A key may hold brackets itself, so it ends only at one that ends the step.
        if let Some((key, rest)) = inside.split_once("].") {
            return (key, Some(rest));
        } else if let Some(key) = inside.strip_suffix(']') {
            return (key, None);
        }
    }
    match name.char_indices().skip(1).find(|(_, c)| matches!(c, '.' | '[')) {
        Some((at, '.')) => (&name[..at], Some(&name[at + 1..])),
        Some((at, _)) => (&name[..at], Some(&name[at..])),
        None => (name, None),
    }
}

impl<'a> Reader<'a> {
    /// Writes the URL's values. They come after the body's, so that they win.
    pub fn url(&mut self, message: &'a Message, fields: &'a UrlFields<'a>, has_body: bool) {
        self.is_url = true;
        if self.url_message(message, fields, has_body).is_err() {
            self.too_deep();
        }
        self.is_url = false;
    }

    fn url_message(
        &mut self,
        message: &'a Message,
        node: &'a UrlFields<'a>,
        has_body: bool,
    ) -> Result<(), Stop> {
        let children = || node.fields.iter().map(|(index, child)| (&message.fields[*index], child));
        let (mut by_path, mut taken) = (Seen::default(), Seen::default());
        for (field, child) in children() {
            if let Some(oneof) = field.oneof {
                if child.is_from_path {
                    by_path.insert(oneof);
                } else if child.is_in_body && has_body {
                    taken.insert(oneof);
                }
            }
        }
        self.nested(|reader| {
            for (field, child) in children().filter(|(_, child)| !child.is_empty()) {
                reader.path.push(Step::Field(field));
                let before = reader.listing();
                let is_blank =
                    matches!(&child.values[..], [text] if reader.is_form && text.is_empty());
                match field.oneof.filter(|_| !child.is_from_path) {
                    Some(_) if is_blank => {}
                    Some(oneof) if by_path.contains(oneof) || !taken.insert(oneof) => {
                        reader.second_arm(message, oneof)
                    }
                    _ => reader.url_field(field, child, has_body)?,
                }
                if reader.mask_from.is_some() {
                    reader.list_in_mask(field, before);
                }
                reader.path.pop();
            }
            for name in node.named.keys() {
                let is_free = |field: &&Field| {
                    !node.is_in_body && !node.fields.get(&field.index).is_some_and(|n| n.is_in_body)
                };
                reader.path.push(Step::Key((*name).into()));
                reader.unknown(
                    message.fields.iter().filter(is_free).map(|field| field.name.as_str()),
                );
                reader.path.pop();
            }
            Ok(())
        })
    }

    fn url_field(
        &mut self,
        field: &'a Field,
        node: &'a UrlFields<'a>,
        has_body: bool,
    ) -> Result<(), Stop> {
        match field.shape {
            Shape::Single => self.url_value(field, node, has_body)?,
            Shape::List if !node.named.is_empty() => self.url_mismatch("array", "object"),
            Shape::Map if !node.values.is_empty() => self.url_mismatch("object", "string"),
            Shape::Map if !node.files.is_empty() => self.url_mismatch("object", "file"),
            Shape::List => {
                for (index, text) in (0..).zip(&node.values) {
                    self.path.push(Step::Index(index));
                    self.url_text(field, text, Self::item)?;
                    self.path.pop();
                }
                for (index, file) in (node.values.len() as u32..).zip(&node.files) {
                    self.path.push(Step::Index(index));
                    self.file(field, file)?;
                    self.path.pop();
                }
            }
            Shape::Map => {
                for (key, entry) in &node.named {
                    self.entry(field, (*key).into(), |reader, value| {
                        reader.url_value(value, entry, false)
                    })?;
                }
            }
        }
        Ok(())
    }

    fn url_value(
        &mut self,
        field: &'a Field,
        node: &'a UrlFields<'a>,
        has_body: bool,
    ) -> Result<(), Stop> {
        let child = self.schema.child(field);
        let is_mask = child.is_some_and(|child| child.known == Known::FieldMask);
        if node.values.len() + node.files.len() > 1 && !is_mask {
            self.repeated_key();
            return Ok(());
        }
        for text in &node.values {
            self.url_text(field, text, |reader, field, token| {
                reader.element(field, token, true).map(drop)
            })?;
        }
        node.files.iter().try_for_each(|file| self.file(field, file))?;
        match child.filter(|child| has_url_fields(child)) {
            _ if node.fields.is_empty() && node.named.is_empty() => {}
            Some(child) => {
                let open = Open::new(&mut self.input.bytes, field.number, field.wire);
                self.url_message(child, node, has_body)?;
                open.close(&mut self.input.bytes);
            }
            None if child.is_some() => {
                self.fault(|| invalid("type.json", "JSON as the parameter's value"))
            }
            None => self.url_mismatch(self.schema.kind_word(field.kind), "object"),
        }
        Ok(())
    }

    /// Reads a text as a string, or as JSON where the field's type has no other spelling.
    fn url_text(
        &mut self,
        field: &'a Field,
        text: &'a str,
        read: impl FnOnce(&mut Self, &'a Field, Token<'a>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if self.is_blank(field, text) {
            return Ok(());
        }
        let takes_json =
            matches!(field.kind, Kind::Message(id) if !has_url_fields(self.schema.message(id)));
        let is_json = || {
            let mut scanner = Scanner::new(text);
            let depth = 2 * self.schema.options.max_depth;
            let _ = scanner
                .token()
                .and_then(|token| scanner.skip(&token, depth))
                .and_then(|()| scanner.end());
            scanner.fault.is_none()
        };
        if !(takes_json && is_json()) {
            return read(self, field, Token::Text(text.into()));
        }
        (self.scanner, self.is_url) = (Scanner::new(text), false);
        let token = self.scanner.token()?;
        read(self, field, token)?;
        self.is_url = true;
        Ok(())
    }

    pub(super) fn url_mismatch(&mut self, expected: &str, actual: &str) {
        self.fault(|| contract::TYPE_INVALID.meta("expected", expected).meta("actual", actual));
    }
}
