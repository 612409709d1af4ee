//! The fields of a form, urlencoded or multipart.

use std::{borrow::Cow, convert::Infallible};

use bytes::Bytes;
use futures_util::{FutureExt, stream};

use super::{media::unsupported, url};
use crate::{
    model::{Envelope, http as codes, text},
    protojson::UrlFields,
    schema::{Message, Schema},
};

/// A step of a name takes a few hundred bytes once it is read, and two when it is sent.
const MAX_STEPS: usize = 10_000;

pub(super) struct Form<'a>(Vec<(Cow<'a, str>, Entry<'a>)>);

enum Entry<'a> {
    Text(Cow<'a, str>),
    File { content_type: String, data: Bytes },
}

impl<'a> Form<'a> {
    pub fn urlencoded(schema: &Schema, body: &'a [u8]) -> Result<Self, Envelope> {
        let body = str::from_utf8(body)
            .map_err(|_| unsupported("form.not_utf8", "The form is not valid UTF-8"))?;
        let names = body.split('&').map(|pair| pair.split('=').next().unwrap_or_default());
        // An escape may be a step too.
        check_steps(names.map(|name| name.split(['.', '[', '%']).count()).sum())?;
        let pairs =
            url::parameters(schema, body.trim_end_matches(['\r', '\n']), "form")?.into_iter();
        Ok(Self(pairs.map(|(name, value)| (name, Entry::Text(value))).collect()))
    }

    pub fn multipart(body: Bytes, boundary: &str) -> Result<Self, Envelope> {
        let malformed = |why: &dyn std::fmt::Display| {
            let detail = format!("The body is not valid multipart/form-data: {why}");
            Envelope::from(
                codes::BAD_REQUEST.detail(text::abridge(&detail, 200)).because("form.damaged"),
            )
        };
        let read = async {
            let mut parts =
                multer::Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
            let (mut entries, mut steps) = (Vec::new(), 0);
            while let Some(part) = parts.next_field().await.map_err(|error| malformed(&error))? {
                let name = part.name().ok_or_else(|| malformed(&"a part has no name"))?.to_owned();
                steps += name.split(['.', '[']).count();
                check_steps(steps)?;
                let has_file_name = part.file_name().map(|name| !name.is_empty());
                let content_type = part.headers().get(http::header::CONTENT_TYPE);
                let content_type =
                    content_type.map(|it| String::from_utf8_lossy(it.as_bytes()).into_owned());
                let data = part.bytes().await.map_err(|error| malformed(&error))?;
                let entry = match (has_file_name, str::from_utf8(&data)) {
                    // A browser sends this for a file input that was left empty.
                    (Some(false), Ok("")) => continue,
                    (None, Ok(text)) => Entry::Text(text.to_owned().into()),
                    _ => Entry::File { content_type: content_type.unwrap_or_default(), data },
                };
                entries.push((name.into(), entry));
            }
            Ok(Self(entries))
        };
        // The whole body is there, so the parser has nothing to wait for.
        read.now_or_never().unwrap_or_else(|| Err(malformed(&"it is cut short")))
    }

    pub fn fields(&self, schema: &Schema, message: &Message) -> UrlFields<'_> {
        let mut fields = UrlFields::default();
        for (name, entry) in &self.0 {
            match entry {
                Entry::Text(text) => {
                    fields.add_parameter(schema, message, name, Cow::Borrowed(text))
                }
                Entry::File { content_type, data } => {
                    fields.add_file(schema, message, name, content_type, data)
                }
            }
        }
        fields
    }
}

fn check_steps(steps: usize) -> Result<(), Envelope> {
    let issue = || {
        codes::CONTENT_TOO_LARGE.detail("The form has too many fields").because("limit.form_fields")
    };
    match steps > MAX_STEPS {
        true => Err(issue().meta("max", MAX_STEPS).meta("unit", "fields").into()),
        false => Ok(()),
    }
}
