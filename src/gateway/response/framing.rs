//! What stands around the messages of a server stream.

use http::HeaderValue;

use crate::{gateway::layer::Streams, model::Envelope};

/// The id of a stream's last event. `EventSource` sends it back when it connects again.
pub(in crate::gateway) const LAST_EVENT_ID: &str = "end";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    Json(Streams),
    Events,
    /// The bytes of each `google.api.HttpBody`.
    Raw,
}

impl Framing {
    pub fn content_type(self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Json(Streams::Array) => "application/json",
            Self::Json(_) => "application/x-ndjson",
            Self::Events => "text/event-stream",
            Self::Raw => "application/octet-stream",
        })
    }

    /// What comes before and after a message.
    pub fn around(self, is_first: bool) -> (&'static str, &'static str) {
        match self {
            Self::Json(Streams::Lines) => ("{\"result\":", "}\n"),
            Self::Json(Streams::Bare) => ("", "\n"),
            Self::Json(Streams::Array) => (if is_first { "[" } else { "," }, ""),
            Self::Events => ("data: {\"result\":", "}\n\n"),
            Self::Raw => ("", ""),
        }
    }

    pub fn end(self, is_empty: bool) -> &'static str {
        match self {
            Self::Json(Streams::Array) if is_empty => "[]",
            Self::Json(Streams::Array) => "]",
            Self::Events => "event: end\nid: end\ndata: {}\n\n",
            _ => "",
        }
    }

    /// The end of a stream that has failed. An array is left open, so that it does not parse.
    pub fn failure(self, envelope: &Envelope, document: &str) -> String {
        let may_pass =
            envelope.http_status().is_some_and(|it| matches!(it.as_u16(), 429 | 502..=504));
        match self {
            Self::Json(Streams::Array) => format!(",{document}"),
            Self::Json(_) => format!("{document}\n"),
            Self::Events if may_pass => format!("event: error\ndata: {document}\n\n"),
            Self::Events => format!("event: error\ndata: {document}\nid: {LAST_EVENT_ID}\n\n"),
            Self::Raw => String::new(),
        }
    }

    /// Where a failure could be taken for a message or has no place, the transfer itself fails.
    pub fn aborts(self) -> bool {
        matches!(self, Self::Raw | Self::Json(Streams::Bare))
    }
}
