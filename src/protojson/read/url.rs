//! Writes the values of a path, a query or a form as a message.

use super::{
    Reader, Scanner, Seen, Step, Stop, Token, UrlFields, faults::invalid,
    url_fields::has_url_fields,
};
use crate::{
    model::contract,
    schema::{Field, Kind, Known, Message, Shape},
    wire::Open,
};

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
            Shape::List if !node.items.is_empty() => self.url_items(field, node)?,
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

    /// A gap is refused: to close it would move the items after it, and their issues with them.
    fn url_items(&mut self, field: &'a Field, node: &'a UrlFields<'a>) -> Result<(), Stop> {
        if !node.values.is_empty() || !node.files.is_empty() {
            self.repeated_key();
            return Ok(());
        }
        for (wanted, (index, item)) in (0..).zip(&node.items) {
            self.path.push(Step::Index(wanted));
            let before = self.input.bytes.len();
            match *index == wanted {
                true => self.url_value(field, item, false)?,
                false => {
                    let word = self.schema.kind_word(field.kind);
                    self.fault(|| contract::FIELD_MISSING.meta("type", word).because("field.gap"));
                }
            }
            if self.input.bytes.len() == before {
                self.placeholder(field);
            }
            self.path.pop();
            if *index != wanted {
                break;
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
        read: impl FnOnce(&mut Self, &'a Field, &Token<'a>) -> Result<(), Stop>,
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
            return read(self, field, &Token::Text(text.into()));
        }
        (self.scanner, self.is_url) = (Scanner::new(text), false);
        let token = self.scanner.token()?;
        read(self, field, &token)?;
        self.is_url = true;
        Ok(())
    }

    pub(super) fn url_mismatch(&mut self, expected: &str, actual: &str) {
        self.fault(|| contract::TYPE_INVALID.meta("expected", expected).meta("actual", actual));
    }
}
