//! What `Content-Type` and `Content-Encoding` say about a body.

use encoding_rs::{Encoding, UTF_8};
use http::{HeaderMap, HeaderValue, header};
use mime::Mime;

use crate::{
    call::headers::{all, find},
    model::{Envelope, Http, NewIssue, http as codes, text},
};

const URLENCODED: &str = "application/x-www-form-urlencoded";

/// The headers as sent. They are only judged once there turns out to be a body.
#[derive(Clone)]
pub(super) struct Media {
    content_type: Option<HeaderValue>,
    codings: Vec<HeaderValue>,
    /// A browser names its origin when it posts, and no other client does.
    is_from_a_page: bool,
    takes_forms: bool,
}

/// How a whole body is to be read.
pub(super) enum Syntax {
    Json,
    Urlencoded,
    /// With its boundary.
    Multipart(String),
}

pub(super) fn unsupported(sentence: &'static str, detail: impl Into<String>) -> NewIssue<Http> {
    codes::UNSUPPORTED_MEDIA_TYPE.detail(detail).because(sentence)
}

fn quote(value: &[u8]) -> String {
    text::abridge(&String::from_utf8_lossy(value), 64).into_owned()
}

impl Media {
    pub fn of(headers: &HeaderMap, takes_forms: bool) -> Self {
        Self {
            content_type: find(headers, header::CONTENT_TYPE).cloned(),
            codings: all(headers, header::CONTENT_ENCODING).cloned().collect(),
            is_from_a_page: find(headers, header::ORIGIN).is_some(),
            takes_forms,
        }
    }

    pub fn content_type(&self) -> &[u8] {
        self.content_type.as_ref().map_or(&[], HeaderValue::as_bytes)
    }

    pub fn is_gzip(&self) -> Result<bool, Envelope> {
        if self.codings.is_empty() {
            return Ok(false);
        }
        let codings =
            self.codings.iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
        let codings = codings.map(|coding| coding.trim_ascii().to_ascii_lowercase());
        let codings: Vec<_> =
            codings.filter(|coding| !coding.is_empty() && coding != b"identity").collect();
        match codings.as_slice() {
            [] => Ok(false),
            [only] if only == b"gzip" || only == b"x-gzip" => Ok(true),
            _ => {
                let sent = quote(&codings.join(&b','));
                let detail = format!(
                    "Content-Encoding {sent} is not supported: send the body as it is, or with gzip"
                );
                Err(unsupported("body.encoding", detail).fact("actual", sent).into())
            }
        }
    }

    fn is(&self, essence: &str) -> bool {
        let parts = self.content_type().trim_ascii_start().split_at_checked(essence.len());
        parts.is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(essence.as_bytes())
                && matches!(rest.trim_ascii_start(), [] | [b';', ..])
        })
    }

    pub fn is_multipart(&self) -> bool {
        self.takes_forms && self.is("multipart/form-data")
    }

    /// `curl -d` declares a form whatever it sends, so that is JSON if it starts like JSON.
    pub fn syntax(&self, body: &[u8]) -> Result<Syntax, Envelope> {
        if self.is_multipart() {
            let boundary = multer::parse_boundary(String::from_utf8_lossy(self.content_type()));
            let detail = "Content-Type multipart/form-data needs a boundary";
            return Ok(Syntax::Multipart(
                boundary.map_err(|_| unsupported("form.boundary", detail))?,
            ));
        }
        let starts_like_json = || matches!(body.trim_ascii_start(), [b'{' | b'[' | b'"', ..]);
        match self.is(URLENCODED) && (self.is_from_a_page || !starts_like_json()) {
            false => Ok(Syntax::Json),
            true if self.takes_forms => Ok(Syntax::Urlencoded),
            true => Err(self.unsupported_type()),
        }
    }

    fn unsupported_type(&self) -> Envelope {
        let sent = quote(self.content_type().trim_ascii());
        let or_a_form = if self.takes_forms { " or a form" } else { "" };
        let detail =
            format!("Content-Type {sent} is not supported: send application/json{or_a_form}");
        unsupported("body.content_type", detail).fact("actual", sent).into()
    }

    /// The declared charset, if the type is missing or one that is read as text.
    pub fn charset(&self) -> Result<Option<&'static Encoding>, Envelope> {
        let sent = self.content_type().trim_ascii();
        if sent.is_empty() || sent == b"application/json" {
            return Ok(None);
        }
        // The parser allows no space before a semicolon and no empty parameter, and HTTP does.
        let text = String::from_utf8_lossy(sent);
        let parts: Vec<_> =
            text.split(';').map(str::trim).filter(|part| !part.is_empty()).collect();
        let is_json = |media: &Mime| {
            let subtypes = [
                "json",
                "x-json",
                "ndjson",
                "x-ndjson",
                "jsonl",
                "x-jsonl",
                "jsonlines",
                "x-jsonlines",
            ];
            media.suffix() == Some(mime::JSON)
                || subtypes.contains(&media.subtype().as_str())
                || (self.is(URLENCODED) && (self.takes_forms || !self.is_from_a_page))
        };
        let Some(media) = parts.join("; ").parse().ok().filter(is_json) else {
            return Err(self.unsupported_type());
        };
        match media.get_param(mime::CHARSET).map(|label| label.as_str()) {
            None => Ok(None),
            // The web reads ASCII as windows-1252, which would garble UTF-8 that is mislabelled.
            Some(label)
                if ["us-ascii", "ascii"].iter().any(|ascii| label.eq_ignore_ascii_case(ascii)) =>
            {
                Ok(Some(UTF_8))
            }
            Some(label) => {
                Encoding::for_label_no_replacement(label.as_bytes()).map(Some).ok_or_else(|| {
                    let sent = quote(label.as_bytes());
                    let detail = format!("The charset {sent} is not supported: send UTF-8");
                    unsupported("body.charset", detail).fact("actual", sent).into()
                })
            }
        }
    }
}
