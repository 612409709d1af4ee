//! The `google.rpc` details that repeat an envelope for clients that have never heard of it.

use std::collections::BTreeMap;

use prost::Message;
use prost_types::Any;
use serde_json::Value;
use tonic_types::pb::{self as rpc, bad_request::FieldViolation};

use super::{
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

    /// The most useful first, and none of a type that `extras` has.
    pub(super) fn of(&self, envelope: &Envelope, extras: &[Any]) -> impl Iterator<Item = Any> {
        let copy = |name, encode: &dyn Fn() -> Option<Vec<u8>>| {
            let is_wanted = extras.iter().all(|detail| kind::of(detail) != name);
            Some(to_any(name, is_wanted.then(encode)??))
        };
        [
            copy(kind::ERROR_INFO, &|| Some(self.error_info(envelope.first()))),
            copy(kind::LOCALIZED_MESSAGE, &|| Some(localized(envelope.first())?.encode_to_vec())),
            copy(kind::BAD_REQUEST, &|| self.bad_request(envelope)),
            copy(kind::HELP, &|| self.help(envelope)),
        ]
        .into_iter()
        .flatten()
    }

    fn error_info(&self, first: &Issue) -> Vec<u8> {
        /// `google.rpc.ErrorInfo`, with its metadata in a fixed order.
        #[derive(Message)]
        struct ErrorInfo {
            #[prost(string, tag = "1")]
            reason: String,
            #[prost(string, tag = "2")]
            domain: String,
            #[prost(btree_map = "string, string", tag = "3")]
            metadata: BTreeMap<String, String>,
        }
        let simple = |(key, value): (&String, &Value)| match value {
            Value::String(text) => Some((key.clone(), text.clone())),
            Value::Number(_) | Value::Bool(_) => Some((key.clone(), value.to_string())),
            _ => None,
        };
        let metadata = self.domain.map(|_| first.meta.iter().filter_map(simple).collect());
        let info = ErrorInfo {
            reason: first.code.to_ascii_uppercase(),
            domain: self.domain.unwrap_or(DOMAIN).to_owned(),
            metadata: metadata.unwrap_or_default(),
        };
        info.encode_to_vec()
    }

    fn bad_request(&self, envelope: &Envelope) -> Option<Vec<u8>> {
        let violation = |issue: &Issue| FieldViolation {
            field: (self.field_name)(&issue.path),
            description: issue.english().to_owned(),
            reason: issue.code.to_ascii_uppercase(),
            localized_message: localized(issue),
        };
        (envelope.layer() != Layer::Http).then(|| {
            let mut encoded = Vec::with_capacity(96 * envelope.iter().len());
            let encode =
                |issue| prost::encoding::message::encode(1, &violation(issue), &mut encoded);
            envelope.iter().for_each(encode);
            encoded
        })
    }

    fn help(&self, envelope: &Envelope) -> Option<Vec<u8>> {
        let mut links: Vec<rpc::help::Link> = Vec::new();
        for code in envelope.iter().map(Issue::code) {
            if links.iter().all(|link| link.description != code) {
                let link = |url| rpc::help::Link { description: code.to_owned(), url };
                links.extend((self.link)(envelope.layer(), code).map(link));
            }
        }
        (!links.is_empty()).then(|| rpc::Help { links }.encode_to_vec())
    }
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
