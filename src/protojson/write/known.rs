//! The well-known types, whose JSON is not an object of their fields.

use super::{Writer, Written, scalar::put_string, sound, unwritable};
use crate::{
    schema::{Field, Kind, Known, Message, runs::Span, time},
    wire::Value,
};

impl<'a> Writer<'a, '_> {
    pub(super) fn well_known(&mut self, message: &'a Message, span: &Span) -> Written {
        let last = |field| self.runs.last(self.runs.of(span, field));
        match (message.known, message.fields.as_slice()) {
            (Known::Timestamp | Known::Duration, [seconds, nanos]) => {
                let (seconds, nanos) = (last(seconds).bits as i64, last(nanos).bits as i32);
                let text = match message.known {
                    Known::Timestamp => time::timestamp_text(seconds, nanos),
                    _ => time::duration_text(seconds, nanos),
                };
                let name = message.descriptor.name();
                let text = text.ok_or_else(|| {
                    unwritable(format!("{seconds} s and {nanos} ns is no valid {name}"))
                })?;
                put_string(self.out, text.as_bytes());
                Ok(())
            }
            (Known::FieldMask, [paths]) => self.field_mask(self.runs.of(span, paths)),
            (Known::Any, [url, value]) => self.any(last(url).bytes, last(value).bytes),
            (Known::Value, arms) => {
                let set = self.runs.get(span.clone()).first().map(|run| &arms[run.field as usize]);
                self.value(set, span)
            }
            // A wrapper, a `Struct` and a `ListValue` are their one field.
            (_, [only]) => self.field(only, self.runs.of(span, only)),
            _ => Err(unwritable("a map entry stands alone")),
        }
    }

    fn value(&mut self, arm: Option<&'a Field>, span: &Span) -> Written {
        match arm {
            // As a string, it would read back as another kind of value.
            Some(arm)
                if arm.kind == Kind::Double
                    && !f64::from_bits(self.runs.last(span.clone()).bits).is_finite() =>
            {
                Err(unwritable("a Value holds a number that is not finite"))
            }
            Some(arm) => self.field(arm, span.clone()),
            None => {
                self.out.extend_from_slice(b"null");
                Ok(())
            }
        }
    }

    fn field_mask(&mut self, paths: Span) -> Written {
        let mut text = String::new();
        for run in self.runs.get(paths).iter().filter(|run| !run.bytes.is_empty()) {
            let path = sound(str::from_utf8(run.bytes).ok())?;
            let mut words = path.split('_');
            let is_reversible = !path.contains(|c: char| c.is_ascii_uppercase() || c == ',')
                && words
                    .clone()
                    .skip(1)
                    .all(|word| word.starts_with(|c: char| c.is_ascii_lowercase()));
            if !is_reversible {
                return Err(unwritable(format!(
                    "the mask path {path:?} has no lowerCamelCase form"
                )));
            }
            text.extend((!text.is_empty()).then_some(','));
            text.extend(words.next());
            for mut word in words.map(str::chars) {
                text.extend(word.next().map(|initial| initial.to_ascii_uppercase()));
                text.extend(word);
            }
        }
        put_string(self.out, text.as_bytes());
        Ok(())
    }

    fn type_of(&self, url: &str) -> Option<&'a Message> {
        self.schema.message_named(url.rsplit_once('/')?.1)
    }

    /// One of a `google.rpc.Status`'s details. That of an unknown type stays encoded, so that it
    /// does not cost the caller the whole response.
    pub(super) fn detail(&mut self, any: &'a Message, bytes: &'a [u8]) -> Written {
        let detail = sound(<prost_types::Any as prost::Message>::decode(bytes).ok())?;
        if self.type_of(&detail.type_url).is_some() {
            return self.item(any, bytes);
        }
        self.out.extend_from_slice(b"{\"@type\":");
        put_string(self.out, detail.type_url.as_bytes());
        self.out.extend_from_slice(b",\"value\":");
        self.scalar(Kind::Bytes, Value { bits: 0, bytes: &detail.value })?;
        self.out.push(b'}');
        Ok(())
    }

    pub fn any(&mut self, url: &'a [u8], value: &'a [u8]) -> Written {
        self.out.push(b'{');
        if !url.is_empty() || !value.is_empty() {
            let url = sound(str::from_utf8(url).ok())?;
            let message = self.type_of(url).ok_or_else(|| {
                unwritable(format!("an Any holds {url:?}, which is not in the descriptors"))
            })?;
            self.out.extend_from_slice(b"\"@type\":");
            put_string(self.out, url.as_bytes());
            self.out.push(b',');

            let span = sound(self.runs.open(message, value))?;
            if message.known.is_object() {
                self.members(message, &span)?;
            } else {
                self.out.extend_from_slice(b"\"value\":");
                self.message(message, span)?;
            }
        }
        self.close(b'}');
        Ok(())
    }
}
