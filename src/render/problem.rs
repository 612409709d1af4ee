//! RFC 9457 problem details.

use http::StatusCode;
use serde::Serialize;

use crate::model::{Envelope, http::for_status, text};

#[derive(Serialize)]
struct Document<'a> {
    r#type: &'a str,
    title: &'static str,
    status: u16,
    detail: String,
    #[serde(flatten)]
    envelope: &'a Envelope,
}

pub(super) fn body(envelope: &Envelope, status: StatusCode, link: Option<&str>) -> String {
    // With `about:blank` as the type, the title is the status's phrase (section 4.2.1).
    let listed = for_status(status.as_u16());
    let title = match listed.status == status.as_u16() {
        true => listed.detail,
        false => status.canonical_reason().or(listed.detail),
    };
    let first = envelope.first();
    let detail = match envelope.layer() {
        crate::Layer::Http => first.detail().to_owned(),
        // The summary stays English.
        _ if first.english() != first.detail() && first.path().is_empty() => {
            first.detail().to_owned()
        }
        _ if first.english() != first.detail() => {
            format!("{}: {}", text::abridge(&first.pointer(), 80), first.detail())
        }
        _ => envelope.summary(),
    };
    super::json(&Document {
        r#type: link.unwrap_or("about:blank"),
        title: title.unwrap_or_default(),
        status: status.as_u16(),
        detail,
        envelope,
    })
}
