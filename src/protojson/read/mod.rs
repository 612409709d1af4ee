//! JSON and URL values to wire bytes.

mod faults;
mod form;
mod known;
mod mask;
mod scalar;
mod seen;
mod url;
mod url_fields;

use std::borrow::Cow;

use seen::Seen;
pub(crate) use url_fields::UrlFields;

use super::{
    scanner::{Scanner, Stop, Token},
    syntax::Syntax,
};
use crate::{
    schema::{Field, Kind, Known, Message, Schema, Shape, findings::Findings},
    wire::{self, Open, WireType},
};

/// Reads one request message. Where a value cannot be read, a field is left out, and an item of a
/// list or a map gets a placeholder, so that sizes and indices still hold for the rules.
pub(crate) struct Reader<'a> {
    schema: &'a Schema,
    ignores_unknown: bool,
    scanner: Scanner<'a>,
    /// The text comes from a URL, where every value is a string.
    is_url: bool,
    is_form: bool,
    /// How many unknown keys and enum names have been passed over.
    ignored: usize,
    path: Vec<Step<'a>>,
    /// The path's length at the outermost open `Struct`, `Value` or `Any`.
    opaque_from: Option<usize>,
    depth: usize,
    /// The path's length at the body, when the fields in it are to be listed.
    mask_from: Option<usize>,
    input: Input,
}

/// A request message, as far as it has been read.
#[derive(Debug, Default)]
pub(crate) struct Input {
    pub bytes: Vec<u8>,
    pub findings: Findings,
    /// The fields that the body set, as a `FieldMask` spells them.
    pub mask: Vec<String>,
    /// Reading stopped at the nesting limit, so the bytes are of no use.
    pub is_cut_short: bool,
}

#[derive(Debug, Clone)]
enum Step<'a> {
    Field(&'a Field),
    Index(u32),
    Key(Cow<'a, str>),
}

/// Whether the value could be read, and was written.
type Read = Result<bool, Stop>;

impl<'a> Reader<'a> {
    /// A reader that appends to `input`.
    pub fn new(schema: &'a Schema, ignores_unknown: bool, input: Input) -> Self {
        Self {
            schema,
            ignores_unknown,
            scanner: Scanner::default(),
            is_url: false,
            is_form: false,
            ignored: 0,
            path: Vec::with_capacity(8),
            opaque_from: None,
            depth: 0,
            mask_from: None,
            input,
        }
    }

    pub fn finish(self) -> Input {
        self.input
    }

    /// Reads a document into the field that `chain` leads to, or with no chain into the message.
    pub fn document(
        &mut self,
        message: &'a Message,
        chain: &[usize],
        text: &'a str,
        lists_fields: bool,
    ) -> Result<(), Syntax> {
        self.scanner = Scanner::new(text);
        self.mask_from = lists_fields.then_some(chain.len());
        let read = self.scanner.token().and_then(|token| self.follow(message, chain, &token));
        self.mask_from = None;
        self.end_document(read)
    }

    /// Reads a document that sets nothing, so that each of its keys is unknown.
    pub fn stray_document(&mut self, text: &'a str) -> Result<(), Syntax> {
        self.scanner = Scanner::new(text);
        let read = self.scanner.token().and_then(|token| self.stray(&token));
        self.end_document(read)
    }

    fn end_document(&mut self, read: Read) -> Result<(), Syntax> {
        if read.and_then(|_| self.scanner.end()).is_err() {
            self.scanner.fault.map_or(Ok(()), Err)?;
            self.too_deep();
        }
        Ok(())
    }

    fn follow(&mut self, message: &'a Message, chain: &[usize], token: &Token<'a>) -> Read {
        let Some((field, rest)) =
            chain.split_first().map(|(first, rest)| (&message.fields[*first], rest))
        else {
            return self.message(message, token);
        };
        self.path.push(Step::Field(field));
        self.depth += 1;
        match self.schema.child(field).filter(|_| !rest.is_empty()) {
            Some(child) => {
                let open = Open::new(&mut self.input.bytes, field.number, field.wire);
                self.follow(child, rest, token)?;
                open.close(&mut self.input.bytes);
            }
            None if self.is_absent(field, token) => {}
            None => self.field(field, token)?,
        }
        self.depth -= 1;
        self.path.pop();
        Ok(true)
    }

    /// The contents of a message, in whatever form its JSON takes.
    #[inline(always)]
    fn message(&mut self, message: &'a Message, token: &Token<'a>) -> Read {
        match (message.known, token) {
            (Known::Plain | Known::HttpBody, Token::Object) => {
                self.nested(|reader| reader.fields(message, false)).map(|()| true)
            }
            _ => self.well_known(message, token),
        }
    }

    #[inline(always)]
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        if self.depth >= self.schema.options.max_depth {
            return Err(Stop);
        }
        self.depth += 1;
        let value = read(self)?;
        self.depth -= 1;
        Ok(value)
    }

    /// The members of an open object. Within an `Any`, one of them is its `@type`.
    fn fields(&mut self, message: &'a Message, mut has_type: bool) -> Result<(), Stop> {
        let (mut seen, mut oneofs) = (Seen::default(), Seen::default());
        let (mut is_first, mut ahead) = (true, message.fields.as_slice());
        loop {
            let is_first = std::mem::take(&mut is_first);
            // Most writers keep the order of the fields, which saves scanning and hashing the key.
            let field = match ahead.split_off_first() {
                Some(field) if self.scanner.eat_key(is_first, &field.json_key) => field,
                _ if self.scanner.eat(b'}') => return Ok(()),
                _ => match self.next_field(message, is_first, &mut has_type)? {
                    Some(field) => {
                        ahead = &message.fields[field.index + 1..];
                        field
                    }
                    None => continue,
                },
            };
            let is_new = seen.insert(field.index);
            if !(is_new && self.mask_from.is_none() && self.plain_scalar(field)) {
                self.member(message, field, is_new, &mut oneofs)?;
            }
        }
    }

    /// The field that the next key names, in an object that goes on.
    /// Any other member is dealt with, and gives `None`.
    #[inline(never)]
    fn next_field(
        &mut self,
        message: &'a Message,
        is_first: bool,
        has_type: &mut bool,
    ) -> Result<Option<&'a Field>, Stop> {
        let key = self.scanner.key(is_first)?.ok_or(Stop)?;
        let field = message.field_named(&key);
        if field.is_none() {
            let token = self.scanner.token()?;
            if !(key == "@type" && std::mem::take(has_type)) {
                self.unknown_member(message, key, &token)?;
            }
        }
        Ok(field)
    }

    /// The value after a field's key.
    #[inline(never)]
    fn member(
        &mut self,
        message: &'a Message,
        field: &'a Field,
        is_new: bool,
        oneofs: &mut Seen,
    ) -> Result<(), Stop> {
        let token = &self.scanner.token()?;
        self.path.push(Step::Field(field));
        let before = self.listing();
        if !is_new {
            self.repeated_key();
            self.skip(token)?;
        } else if self.is_absent(field, token) {
        } else if let Some(oneof) = field.oneof.filter(|oneof| !oneofs.insert(*oneof)) {
            self.second_arm(message, oneof);
            self.skip(token)?;
        } else {
            self.field(field, token)?;
        }
        if self.mask_from.is_some() {
            self.list_in_mask(field, before);
        }
        self.path.pop();
        Ok(())
    }

    #[inline(always)]
    fn field(&mut self, field: &'a Field, token: &Token<'a>) -> Result<(), Stop> {
        match (field.shape, token) {
            (Shape::Single, _) => self.element(field, token, field.has_presence).map(drop),
            (Shape::List, Token::Array) => self.list(field),
            (Shape::Map, Token::Object) => self.map(field),
            _ => self.mismatch(self.schema.field_word(field), token).map(drop),
        }
    }

    /// One value, with its tag. A zero is only written where it differs from no value.
    #[inline(always)]
    fn element(&mut self, field: &'a Field, token: &Token<'a>, keeps_zero: bool) -> Read {
        let Kind::Message(id) = field.kind else {
            return self.scalar(field, token, keeps_zero);
        };
        let before = self.input.bytes.len();
        let open = Open::new(&mut self.input.bytes, field.number, field.wire);
        let is_read = self.message(self.schema.message(id), token)?;
        match is_read {
            true => open.close(&mut self.input.bytes),
            false => self.input.bytes.truncate(before),
        }
        Ok(is_read)
    }

    /// The items of an open array.
    fn list(&mut self, field: &'a Field) -> Result<(), Stop> {
        let (mut packed, mut index) = (None, 0u32);
        while let Some(token) = self.scanner.item(index == 0)? {
            self.path.push(Step::Index(index));
            if field.is_packed && field.is_packable() {
                let ignored = self.ignored;
                let bits = match self.is_forbidden_null(field, &token) {
                    true => None,
                    false => self.bits(field.kind, &token)?,
                };
                if self.ignored == ignored {
                    packed.get_or_insert_with(|| {
                        Open::new(&mut self.input.bytes, field.number, WireType::Len)
                    });
                    scalar::put_bits(&mut self.input.bytes, field.wire, bits.unwrap_or_default());
                }
            } else {
                self.item(field, &token)?;
            }
            self.path.pop();
            index = index.saturating_add(1);
        }
        if let Some(packed) = packed {
            packed.close(&mut self.input.bytes);
        }
        Ok(())
    }

    /// An item of a list or a value of a map, or else its placeholder.
    #[inline(always)]
    fn item(&mut self, field: &'a Field, token: &Token<'a>) -> Result<(), Stop> {
        let ignored = self.ignored;
        let is_read = !self.is_forbidden_null(field, token) && self.element(field, token, true)?;
        if !is_read && !self.has_ignored_a_name(field, ignored) {
            self.placeholder(field);
        }
        Ok(())
    }

    fn placeholder(&mut self, field: &Field) {
        let zero = match field.wire {
            WireType::Varint => 1,
            WireType::Fixed32 => 4,
            WireType::Fixed64 => 8,
            _ => 0,
        };
        wire::put_record(&mut self.input.bytes, field.number, field.wire, &[0; 8][..zero]);
    }

    /// The members of an open object.
    fn map(&mut self, field: &'a Field) -> Result<(), Stop> {
        let mut keys = Vec::new();
        let mut is_first = true;
        while let Some(key) = self.scanner.key(std::mem::take(&mut is_first))? {
            let token = self.scanner.token()?;
            match self.entry(field, key, |reader, value| reader.item(value, &token))? {
                Some(key) => keys.push(key),
                None => self.skip(&token)?,
            }
        }
        keys.sort_unstable();
        for same in keys.chunk_by(|a, b| a == b).filter(|same| same.len() > 1) {
            self.path.extend(same.first().cloned().map(Step::Key));
            self.repeated_key();
            self.path.pop();
        }
        Ok(())
    }

    /// One entry of a map. It gives the key in its plainest spelling, if that could be read.
    fn entry(
        &mut self,
        map: &'a Field,
        key: Cow<'a, str>,
        value: impl FnOnce(&mut Self, &'a Field) -> Result<(), Stop>,
    ) -> Result<Option<Cow<'a, str>>, Stop> {
        let Some((key_field, value_field)) = self.schema.entry(map) else {
            return Ok(None);
        };
        let (before, ignored) = (self.input.bytes.len(), self.ignored);
        let open = Open::new(&mut self.input.bytes, map.number, WireType::Len);
        let key = match key_field.kind {
            Kind::Integer(_) => super::number::integer(&key)
                .filter(|n| n.abs() < i128::MAX)
                .map_or(key, |n| n.to_string().into()),
            _ => key,
        };
        self.path.push(Step::Key(key.clone()));
        let is_read = self.map_key(key_field, key.clone())?;
        if is_read {
            value(self, value_field)?;
        }
        match is_read && !self.has_ignored_a_name(value_field, ignored) {
            true => open.close(&mut self.input.bytes),
            false => self.input.bytes.truncate(before),
        }
        self.path.pop();
        Ok(is_read.then_some(key))
    }

    /// Whether the value just read was an unknown enum name, which is left out.
    fn has_ignored_a_name(&self, field: &Field, ignored_before: usize) -> bool {
        self.ignored != ignored_before && matches!(field.kind, Kind::Enum(_))
    }

    /// A null field is no field, unless null is a value of its type.
    #[inline(always)]
    fn is_absent(&self, field: &Field, token: &Token<'a>) -> bool {
        matches!(token, Token::Null)
            && !(field.shape == Shape::Single && self.holds_null(field.kind))
    }

    fn holds_null(&self, kind: Kind) -> bool {
        match kind {
            Kind::Enum(id) => self.schema.enumeration(id).is_null,
            Kind::Message(id) => self.schema.message(id).known == Known::Value,
            _ => false,
        }
    }

    fn skip(&mut self, token: &Token<'a>) -> Result<(), Stop> {
        self.scanner.skip(token, self.schema.options.max_depth.saturating_sub(self.depth))
    }
}
