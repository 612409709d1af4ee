//! The `google.rpc` details that repeat an envelope for clients that have never heard of it.

use prost::Message;
use prost_types::Any;
use serde_json::Value;
use tonic_types::pb as rpc;

use super::{
    encode::{self, nested, text_unless_empty},
    field_path,
    kind::{self, to_any},
};
use crate::model::{Envelope, Issue, Layer, Path};

/// Marks an `ErrorInfo` as a copy, which is made anew whenever the envelope changes.
const DOMAIN: &str = "tonic-issues";

/// How the copies are made.
pub(crate) struct Copies<'a> {
    /// Prints a path for `BadRequest`.
    pub field_name: &'a dyn Fn(&Path) -> String,
    pub domain: Option<&'a str>,
    /// The page of a code.
    pub link: &'a dyn Fn(Layer, &str) -> Option<String>,
}

impl Copies<'_> {
    /// With no schema and no settings.
    pub const PLAIN: Self =
        Self { field_name: &field_path::print, domain: None, link: &|_, _| None };

    /// Appends those that fit in `room`, the most useful first, and none of a type that `extras` has.
    pub(super) fn write(
        &self,
        out: &mut Vec<u8>,
        room: usize,
        envelope: &Envelope,
        extras: &[Any],
    ) {
        let (first, end) = (envelope.first(), out.len() + room);
        let mut copy = |name, value: &dyn Fn(&mut Vec<u8>)| {
            let start = out.len();
            if extras.iter().all(|detail| kind::of(detail) != name) {
                encode::detail(out, name, value);
            }
            if out.len() > end {
                out.truncate(start);
            }
        };
        copy(kind::ERROR_INFO, &|out| self.error_info(out, first));
        if let Some(message) = localized(first) {
            copy(kind::LOCALIZED_MESSAGE, &|out| message.encode_raw(out));
        }
        if envelope.layer() != Layer::Http {
            copy(kind::BAD_REQUEST, &|out| self.bad_request(out, envelope));
        }
        if let Some(help) = self.help(envelope) {
            copy(kind::HELP, &|out| help.encode_raw(out));
        }
    }

    /// `google.rpc.ErrorInfo`, with its metadata in a fixed order.
    fn error_info(&self, out: &mut Vec<u8>, first: &Issue) {
        put_reason(out, 1, first);
        text_unless_empty(out, 2, self.domain.unwrap_or(DOMAIN));
        for (key, value) in first.meta.iter().filter(|_| self.domain.is_some()) {
            let text = match value {
                Value::String(text) => text,
                Value::Number(_) | Value::Bool(_) => &value.to_string(),
                _ => continue,
            };
            nested(out, 3, |out| {
                text_unless_empty(out, 1, key);
                text_unless_empty(out, 2, text);
            });
        }
    }

    fn bad_request(&self, out: &mut Vec<u8>, envelope: &Envelope) {
        for issue in envelope {
            nested(out, 1, |out| {
                text_unless_empty(out, 1, &(self.field_name)(&issue.path));
                text_unless_empty(out, 2, issue.english());
                put_reason(out, 3, issue);
                if let Some(message) = localized(issue) {
                    nested(out, 4, |out| message.encode_raw(out));
                }
            });
        }
    }

    fn help(&self, envelope: &Envelope) -> Option<rpc::Help> {
        let mut links: Vec<rpc::help::Link> = Vec::new();
        for code in envelope.iter().map(Issue::code) {
            if links.iter().all(|link| link.description != code) {
                let link = |url| rpc::help::Link { description: code.to_owned(), url };
                links.extend((self.link)(envelope.layer(), code).map(link));
            }
        }
        (!links.is_empty()).then_some(rpc::Help { links })
    }
}

/// The code in capitals.
fn put_reason(out: &mut Vec<u8>, field: u8, issue: &Issue) {
    text_unless_empty(out, field, &issue.code);
    let start = out.len() - issue.code.len();
    out[start..].make_ascii_uppercase();
}

fn localized(issue: &Issue) -> Option<rpc::LocalizedMessage> {
    let translation = issue.translation.as_ref().filter(|it| it.english.is_some())?;
    Some(rpc::LocalizedMessage {
        locale: translation.language.clone(),
        message: issue.detail.to_string(),
    })
}

/// The language of a `LocalizedMessage` that only repeats the issue's detail.
pub(crate) fn language_of(detail: &Any, issue: &Issue) -> Option<String> {
    let text: rpc::LocalizedMessage =
        kind::find(std::slice::from_ref(detail), kind::LOCALIZED_MESSAGE)?;
    (text.message == issue.detail).then_some(text.locale)
}

pub(super) fn retry_info(envelope: &Envelope) -> Option<Any> {
    let delay = envelope.retry_after()?;
    let retry_delay = Some(prost_types::Duration {
        seconds: i64::try_from(delay.as_secs()).unwrap_or(i64::MAX),
        nanos: i32::try_from(delay.subsec_nanos()).unwrap_or_default(),
    });
    Some(to_any(kind::RETRY_INFO, rpc::RetryInfo { retry_delay }.encode_to_vec()))
}

/// Whether the detail was made here from this envelope, and not attached by a handler.
pub(crate) fn is_copy(detail: &Any, envelope: &Envelope) -> bool {
    let bytes = detail.value.as_slice();
    match kind::of(detail) {
        kind::ERROR_INFO => rpc::ErrorInfo::decode(bytes).is_ok_and(|info| info.domain == DOMAIN),
        kind::BAD_REQUEST => rpc::BadRequest::decode(bytes).is_ok_and(|request| {
            let violations = request.field_violations;
            violations.len() == envelope.iter().len()
                && violations.iter().zip(envelope).all(|(violation, issue)| {
                    violation.description == issue.detail
                        && violation.reason.eq_ignore_ascii_case(&issue.code)
                })
        }),
        _ => false,
    }
}

/// Whether an `ErrorInfo` is the copy of a layer with a domain of its own, and so has the meta too.
pub(crate) fn repeats_the_code(detail: &Any, envelope: &Envelope) -> bool {
    rpc::ErrorInfo::decode(detail.value.as_slice())
        .is_ok_and(|info| info.reason.eq_ignore_ascii_case(&envelope.first().code))
}
