//! A form, which is read as a query is, but for files and for inputs that were left blank.

use super::{Reader, Step, Stop, UrlFields};
use crate::{
    model::contract,
    schema::{Field, Kind, Known, Message},
    wire::{self, Open, WireType},
};

#[derive(Debug)]
pub(super) struct File<'a> {
    pub content_type: &'a str,
    pub data: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Writes a form into `body`, the message that the fields `above` lead to.
    pub fn form(
        &mut self,
        above: &[&'a Field],
        body: &'a Message,
        form: &'a UrlFields<'a>,
        lists_fields: bool,
    ) {
        self.path.extend(above.iter().map(|field| Step::Field(field)));
        (self.depth, self.mask_from) = (above.len(), lists_fields.then_some(above.len()));
        let open = |field: &&Field| Open::new(&mut self.input.bytes, field.number, field.wire);
        let opened: Vec<_> = above.iter().map(open).collect();
        self.is_form = true;
        self.url(body, form, false);
        opened.into_iter().rev().for_each(|open| open.close(&mut self.input.bytes));
    }

    /// A browser sends every input, and a blank one is no number, date or choice.
    pub(super) fn is_blank(&self, field: &Field, text: &str) -> bool {
        self.is_form && text.is_empty() && !matches!(field.kind, Kind::String)
    }

    pub(super) fn file(&mut self, field: &'a Field, file: &File<'a>) -> Result<(), Stop> {
        let out = &mut self.input.bytes;
        match (field.kind, self.schema.child(field).map(|it| (it.known, &it.fields[..]))) {
            (Kind::String, _) if str::from_utf8(file.data).is_err() => {
                self.fault(|| contract::VALUE_INVALID.meta("expected", "utf8"))
            }
            (Kind::Bytes | Kind::String, _) => {
                wire::put_record(out, field.number, WireType::Len, file.data)
            }
            (_, Some((Known::HttpBody, _))) => {
                let open = Open::new(out, field.number, field.wire);
                wire::put_record(out, 1, WireType::Len, file.content_type.as_bytes());
                wire::put_record(out, 2, WireType::Len, file.data);
                open.close(out);
            }
            (_, Some((Known::Wrapper, [value]))) => {
                let open = Open::new(out, field.number, field.wire);
                self.file(value, file)?;
                open.close(&mut self.input.bytes);
            }
            _ => self.url_mismatch(self.schema.kind_word(field.kind), "file"),
        }
        Ok(())
    }
}
