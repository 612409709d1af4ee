//! The well-known types, whose JSON is not an object of their fields.

use super::{Read, Reader, Step, Stop, Token, faults::invalid};
use crate::{
    model::contract,
    protojson::number,
    schema::{
        Kind, Known, Message, findings,
        time::{MAX_DURATION_SECONDS, TIMESTAMP_SECONDS},
    },
    wire::{self, Open, WireType},
};

impl<'a> Reader<'a> {
    pub(super) fn well_known(&mut self, message: &'a Message, token: &Token<'a>) -> Read {
        let word = self.schema.kind_word(Kind::Message(message.id));
        match (message.known, token, message.fields.as_slice()) {
            // A zero from a URL has to overwrite what the body said.
            (Known::Wrapper, _, [value]) => self.scalar(value, token, self.is_url),
            (Known::Timestamp, Token::Text(text), _) => match number::timestamp(text) {
                Some((seconds, nanos)) if TIMESTAMP_SECONDS.contains(&seconds) => {
                    self.time(seconds, nanos)
                }
                Some((seconds, _)) => self.beyond(
                    seconds,
                    ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999999999Z"],
                    text,
                ),
                None => self.mismatch(word, token),
            },
            (Known::Duration, Token::Text(text), _) => match number::duration(text) {
                Some((seconds, nanos)) if seconds.unsigned_abs() <= MAX_DURATION_SECONDS => {
                    self.time(seconds, nanos)
                }
                Some((seconds, _)) => self.beyond(
                    seconds,
                    ["-315576000000.999999999s", "315576000000.999999999s"],
                    text,
                ),
                None => self.mismatch(word, token),
            },
            (Known::FieldMask, Token::Text(text), _) => Ok(self.field_mask(text)),
            (Known::Struct, Token::Object, [fields]) => {
                self.opaque(|r| r.nested(|r| r.map(fields)).map(|()| true))
            }
            (Known::ListValue, Token::Array, [values]) => {
                self.opaque(|r| r.nested(|r| r.list(values)).map(|()| true))
            }
            (Known::Value, _, [null, number, text, flag, object, array]) => {
                let arm = match token {
                    Token::Null => null,
                    Token::Number(_) => number,
                    Token::Text(_) => text,
                    Token::Bool(_) => flag,
                    Token::Object => object,
                    Token::Array => array,
                };
                self.element(arm, token, true)
            }
            (Known::Any, Token::Object, _) => self.opaque(|reader| reader.nested(Self::any)),
            _ => self.mismatch(word, token),
        }
    }

    fn opaque(&mut self, read: impl FnOnce(&mut Self) -> Read) -> Read {
        let outer = self.opaque_from;
        self.opaque_from = outer.or(Some(self.path.len()));
        let is_read = read(self)?;
        self.opaque_from = outer;
        Ok(is_read)
    }

    fn time(&mut self, seconds: i64, nanos: i32) -> Read {
        for (number, value) in [(1, seconds), (2, nanos.into())] {
            if value != 0 || self.is_url {
                wire::put_tag(&mut self.input.bytes, number, WireType::Varint);
                wire::put_varint(&mut self.input.bytes, value as u64);
            }
        }
        Ok(true)
    }

    fn beyond(&mut self, seconds: i64, [min, max]: [&str; 2], text: &str) -> Read {
        self.out_of_range(seconds < 0, if seconds < 0 { min } else { max }, findings::actual(text));
        Ok(false)
    }

    /// ProtoJSON has lowerCamelCase only, and people write proto names just as often. In a body,
    /// such a name has to be that of some field.
    fn field_mask(&mut self, text: &str) -> bool {
        let is_name = |name: &str| {
            !name.is_empty()
                && (self.is_url || !name.contains('_') || self.schema.has_field_named(name))
        };
        let is_path =
            |path: &str| path.split('.').all(is_name) && !path.contains(char::is_whitespace);
        let paths = || text.split(',').map(str::trim).filter(|_| !text.is_empty());
        if !paths().all(is_path) {
            let expected = "field paths in lowerCamelCase, joined by commas";
            self.fault(|| {
                invalid("type.field_mask", expected).meta("actual", findings::actual(text))
            });
            return false;
        }
        let out = &mut self.input.bytes;
        for path in paths() {
            let open = Open::new(out, 1, WireType::Len);
            for byte in path.bytes() {
                out.extend(byte.is_ascii_uppercase().then_some(b'_'));
                out.push(byte.to_ascii_lowercase());
            }
            open.close(out);
        }
        true
    }

    /// The members of an open object. `@type` may be any of them, so it is looked for first.
    fn any(&mut self) -> Read {
        let start = self.scanner.clone();
        let (type_token, is_empty) = self.find_type()?;
        if is_empty {
            return Ok(true);
        }
        self.path.push(Step::Key("@type".into()));
        let found = self.resolve_type(type_token);
        self.path.pop();
        self.scanner = start;
        let Some(message) = found else {
            return self.scanner.skip(&Token::Object, self.bracket_allowance()).map(|()| false);
        };

        let open = Open::new(&mut self.input.bytes, 2, WireType::Len);
        match message.known.is_object() {
            true => self.fields(message, true)?,
            false => self.any_value(message)?,
        }
        open.close(&mut self.input.bytes);
        Ok(true)
    }

    /// The first token of `@type`, and whether the object has no member at all.
    fn find_type(&mut self) -> Result<(Option<Token<'a>>, bool), Stop> {
        let mut is_first = true;
        while let Some(key) = self.scanner.key(is_first)? {
            is_first = false;
            let token = self.scanner.token()?;
            if key == "@type" {
                return Ok((Some(token), false));
            }
            self.scanner.skip(&token, self.bracket_allowance())?;
        }
        Ok((None, is_first))
    }

    /// A level of messages takes two brackets where it is in a list or a map.
    fn bracket_allowance(&self) -> usize {
        2 * (self.schema.options.max_depth.saturating_sub(self.depth) + 1)
    }

    /// Finds the message that a type URL names, and writes the URL.
    fn resolve_type(&mut self, token: Option<Token<'a>>) -> Option<&'a Message> {
        let url = match token {
            Some(Token::Text(url)) => url,
            Some(other) => {
                self.fault(|| {
                    contract::TYPE_INVALID.meta("expected", "string").meta("actual", other.word())
                });
                return None;
            }
            None => {
                self.fault(|| contract::FIELD_MISSING.meta("type", "string"));
                return None;
            }
        };
        let found = url.rsplit_once('/').and_then(|(_, name)| self.schema.message_named(name));
        let found = found.filter(|message| message.known != Known::MapEntry);
        match found {
            Some(_) => wire::put_record(&mut self.input.bytes, 1, WireType::Len, url.as_bytes()),
            None => self.fault(|| {
                let expected = "the URL of a type in the schema";
                invalid("type.type_url", expected).meta("actual", findings::actual(&url))
            }),
        }
        found
    }

    /// A well-known type within an `Any`, which has its JSON under `value`.
    fn any_value(&mut self, message: &'a Message) -> Result<(), Stop> {
        let (mut is_first, mut has_type, mut has_value) = (true, false, false);
        while let Some(key) = self.scanner.key(std::mem::take(&mut is_first))? {
            let token = self.scanner.token()?;
            self.path.push(Step::Key(key.clone()));
            match &*key {
                "@type" if !std::mem::replace(&mut has_type, true) => {}
                "value" if !std::mem::replace(&mut has_value, true) => {
                    self.message(message, &token).map(drop)?
                }
                known => {
                    match known {
                        "@type" | "value" => self.repeated_key(),
                        _ => self.unknown(["@type", "value"].into_iter()),
                    }
                    self.skip(&token)?;
                }
            }
            self.path.pop();
        }
        if !has_value {
            let word = self.schema.kind_word(Kind::Message(message.id));
            self.path.push(Step::Key("value".into()));
            self.fault(|| contract::FIELD_MISSING.meta("type", word));
            self.path.pop();
        }
        Ok(())
    }
}
