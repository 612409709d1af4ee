//! Wire bytes to JSON. Fields come by number and map entries by key, so equal messages print alike.

mod known;
mod scalar;

use crate::{
    schema::{
        Field, Known, Message, Schema, Shape,
        runs::{MapKey, Runs, Span},
    },
    wire::{self, DECODER_DEPTH, Value},
};

/// A level of `Struct` is two messages here.
const MAX_DEPTH: usize = 2 * DECODER_DEPTH;

/// The output settings. Field spelling is the schema's.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Style {
    pub print_defaults: bool,
    pub enums_as_numbers: bool,
}

/// A message that has no JSON form.
#[derive(Debug, thiserror::Error)]
#[error("the response cannot be written as JSON: {0}")]
pub(crate) struct Unwritable(Box<str>);

type Written = Result<(), Unwritable>;

#[cold]
fn unwritable(why: impl Into<Box<str>>) -> Unwritable {
    Unwritable(why.into())
}

#[inline(always)]
fn sound<T>(value: Option<T>) -> Result<T, Unwritable> {
    value.ok_or_else(|| unwritable("it is not valid protobuf"))
}

pub(crate) struct Writer<'a, 'o> {
    schema: &'a Schema,
    style: Style,
    runs: Runs<'a>,
    depth: usize,
    out: &'o mut Vec<u8>,
}

impl<'a, 'o> Writer<'a, 'o> {
    pub fn new(schema: &'a Schema, style: Style, out: &'o mut Vec<u8>) -> Self {
        Self { schema, style, runs: Runs::new(), depth: 0, out }
    }

    /// Writes the field that `chain` leads to, or with no chain the message.
    pub fn document(
        mut self,
        mut message: &'a Message,
        chain: &[usize],
        bytes: &'a [u8],
    ) -> Written {
        let mut span = sound(self.runs.open(message, bytes))?;
        for index in chain {
            let field = &message.fields[*index];
            let runs = self.runs.of(&span, field);
            match self.schema.child(field).filter(|_| field.shape == Shape::Single) {
                Some(child) => {
                    (message, span) = (child, sound(self.runs.open_merged(child, runs))?)
                }
                None => return self.field(field, runs),
            }
        }
        self.message(message, span)
    }

    #[inline]
    fn message(&mut self, message: &'a Message, span: Span) -> Written {
        if self.depth > MAX_DEPTH {
            return Err(unwritable("it is nested too deeply"));
        }
        self.depth += 1;
        if message.known.is_object() {
            self.out.push(b'{');
            self.members(message, &span)?;
            self.close(b'}');
        } else {
            self.well_known(message, &span)?;
        }
        self.depth -= 1;
        self.runs.close(&span);
        Ok(())
    }

    /// Writes each member with a comma after it, the last of which [`close`](Self::close) takes back.
    fn members(&mut self, message: &'a Message, span: &Span) -> Written {
        let (mut at, mut unvisited) = (span.start, 0);
        while let [first, later @ ..] = self.runs.get(at..span.end) {
            let field = &message.fields[first.field as usize];
            let runs = at..at + 1 + later.iter().take_while(|run| run.field == first.field).count();
            if self.style.print_defaults {
                self.defaults(&message.fields[unvisited..field.index])?;
            }
            (at, unvisited) = (runs.end, field.index + 1);

            if field.is_single_scalar() {
                self.scalar_member(field, self.runs.last(runs))?;
            } else if self.style.print_defaults || !self.is_empty_list(field, &runs) {
                self.member(field, runs)?;
            }
        }
        if self.style.print_defaults {
            self.defaults(&message.fields[unvisited..])?;
        }
        Ok(())
    }

    #[inline(always)]
    fn scalar_member(&mut self, field: &Field, value: Value<'_>) -> Written {
        if field.has_presence || self.style.print_defaults || !field.is_zero(value.bits) {
            field.json_key.write(self.out);
            self.scalar(field.kind, value)?;
            self.out.push(b',');
        }
        Ok(())
    }

    fn is_empty_list(&self, field: &Field, runs: &Span) -> bool {
        field.is_packable() && self.runs.get(runs.clone()).iter().all(|run| run.bytes.is_empty())
    }

    /// A field with presence is left out even so: printing it would say that it is set.
    fn defaults(&mut self, absent: &'a [Field]) -> Written {
        let mut fields = absent.iter().filter(|field| !field.has_presence && !field.is_extension);
        fields.try_for_each(|field| self.member(field, 0..0))
    }

    fn member(&mut self, field: &'a Field, runs: Span) -> Written {
        field.json_key.write(self.out);
        self.field(field, runs)?;
        self.out.push(b',');
        Ok(())
    }

    fn field(&mut self, field: &'a Field, runs: Span) -> Written {
        match (field.shape, self.schema.child(field)) {
            (Shape::Single, None) => self.scalar(field.kind, self.runs.last(runs)),
            (Shape::Single, Some(message)) => {
                let span = sound(self.runs.open_merged(message, runs))?;
                self.message(message, span)
            }
            (Shape::List, child) => self.list(field, child, runs),
            (Shape::Map, entry) => self.map(sound(entry)?, sound(self.schema.entry(field))?, runs),
        }
    }

    fn list(&mut self, field: &'a Field, child: Option<&'a Message>, runs: Span) -> Written {
        self.out.push(b'[');
        let holds_details = child.is_some_and(|it| it.known == Known::Any)
            && self.schema.message(field.owner).descriptor.full_name() == "google.rpc.Status";
        for at in runs {
            let run = *sound(self.runs.get(at..at + 1).first())?;
            if let Some(message) = child {
                match holds_details {
                    true => self.detail(message, run.bytes)?,
                    false => self.item(message, run.bytes)?,
                }
                self.out.push(b',');
                continue;
            }
            for item in run.items(field) {
                self.scalar(field.kind, sound(item)?)?;
                self.out.push(b',');
            }
        }
        self.close(b']');
        Ok(())
    }

    /// Long lists mostly hold flat messages, which need no index if their fields come in order.
    #[inline(always)]
    fn item(&mut self, message: &'a Message, bytes: &'a [u8]) -> Written {
        if message.is_flat && !self.style.print_defaults && self.depth <= MAX_DEPTH {
            let start = self.out.len();
            match self.in_order(message, bytes) {
                Some(()) => return Ok(()),
                None => self.out.truncate(start),
            }
        }
        let span = sound(self.runs.open(message, bytes))?;
        self.message(message, span)
    }

    /// Writes a flat message as it is read, and gives up at anything unusual.
    #[inline(always)]
    fn in_order(&mut self, message: &Message, mut bytes: &[u8]) -> Option<()> {
        self.out.push(b'{');
        let mut previous = 0;
        while !bytes.is_empty() {
            let record = wire::record(&mut bytes).filter(|record| record.number > previous)?;
            let field = message.field_numbered(record.number).filter(|f| f.wire == record.wire)?;
            self.scalar_member(field, record.value).ok()?;
            previous = record.number;
        }
        self.close(b'}');
        Some(())
    }

    fn map(
        &mut self,
        entry: &'a Message,
        (key, value): (&'a Field, &'a Field),
        runs: Span,
    ) -> Written {
        self.out.push(b'{');
        for (key, bytes) in sound(self.runs.entries(key, runs))? {
            match key {
                MapKey::Text(text) => scalar::put_string(self.out, text.as_bytes()),
                other => scalar::put_string(self.out, other.to_string().as_bytes()),
            }
            self.out.push(b':');
            let span = sound(self.runs.open(entry, bytes))?;
            self.field(value, self.runs.of(&span, value))?;
            self.runs.close(&span);
            self.out.push(b',');
        }
        self.close(b'}');
        Ok(())
    }

    #[inline(always)]
    fn close(&mut self, bracket: u8) {
        match self.out.last_mut() {
            Some(comma @ b',') => *comma = bracket,
            _ => self.out.push(bracket),
        }
    }
}

/// `None` if the schema lacks the type, or the bytes are not of it.
pub(crate) fn any_to_value(schema: &Schema, any: &prost_types::Any) -> Option<serde_json::Value> {
    let mut json = Vec::new();
    Writer::new(schema, Style::default(), &mut json)
        .any(any.type_url.as_bytes(), &any.value)
        .ok()?;
    serde_json::from_slice(&json).ok()
}
