//! An envelope as JSON: its own document, or one of the formats that other clients read.

pub(crate) mod connect;
pub(crate) mod flat;
mod problem;
mod rpc;

use http::{HeaderValue, Response, StatusCode, header};
use serde::Serialize;

pub(crate) use rpc::OwnDetail;
use tonic::Status;

use crate::model::Envelope;

/// How a REST caller is shown an envelope.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `{"layer":…,"issues":[…]}`, the same bytes as [`Envelope::to_json`].
    #[default]
    Envelope,
    /// `{"success":false,"error":{"code":…,"message":…}}`.
    Flat,
    /// RFC 9457 `application/problem+json`, with the issues as an extension member.
    Problem,
    /// `{"code":5,"message":…,"details":[…]}`, as from grpc-gateway and Envoy. The envelope is the
    /// last detail.
    Status,
    /// The same as Google's APIs have it (AIP-193): `{"error":{"code":404,"status":"NOT_FOUND",…}}`.
    Google,
}

/// What is known of a failure beside its envelope.
pub(crate) struct Setting<'a> {
    pub route_has_body: bool,
    /// What gRPC callers get.
    pub status: Option<&'a Status>,
    pub own_detail: OwnDetail<'a>,
    /// The page of the first issue's code.
    pub link: Option<String>,
}

impl Setting<'_> {
    pub const NONE: Self =
        Self { route_has_body: true, status: None, own_detail: &|_| None, link: None };
}

impl Envelope {
    /// The document that a REST caller gets, byte for byte.
    pub fn to_json(&self) -> String {
        json(self)
    }

    /// A whole HTTP answer: status, `Content-Type`, `Retry-After` and body. A 401 has the
    /// challenge `WWW-Authenticate: Bearer`. An envelope that was made of a status with an internal
    /// text, such as `Status::internal("…")`, is masked.
    pub fn to_response(&self, format: Format) -> Response<String> {
        let masked = self.masked();
        let mut response = masked.as_ref().unwrap_or(self).respond(format, Setting::NONE);
        challenge(&mut response, &BEARER);
        response
    }

    pub(crate) fn respond(&self, format: Format, setting: Setting<'_>) -> Response<String> {
        let status = self.http_status().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let (status, content_type, body) = match format {
            Format::Envelope => (status, "application/json", self.to_json()),
            Format::Flat => (
                flat::status(self, status),
                "application/json",
                flat::body(self, setting.route_has_body),
            ),
            Format::Problem => (
                status,
                "application/problem+json",
                problem::body(self, status, setting.link.as_deref()),
            ),
            Format::Status | Format::Google => {
                let sent = setting.status.cloned().unwrap_or_else(|| self.clone().into());
                let document = rpc::Document::new(self, &sent, setting.own_detail);
                let body = match format {
                    Format::Status => json(&document),
                    _ => format!(
                        "{{\"error\":{}}}",
                        json(&document.with_http_status(status.as_u16()))
                    ),
                };
                (status, "application/json", body)
            }
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
        if let Some(languages) = self.languages() {
            headers.insert(header::CONTENT_LANGUAGE, languages);
        }
        if let Some(delay) = self.retry_after() {
            // The header counts whole seconds, and a retry must not come early.
            let seconds = delay.as_secs().saturating_add(u64::from(delay.subsec_nanos() > 0));
            headers.insert(header::RETRY_AFTER, seconds.into());
        }
        response
    }

    /// The languages that its details were put into, if any were.
    pub(crate) fn languages(&self) -> Option<HeaderValue> {
        let mut tags = Vec::new();
        for translation in self.iter().filter_map(|issue| issue.translation.as_ref()) {
            if !tags.contains(&translation.language.as_str()) {
                tags.push(&translation.language);
            }
        }
        (!tags.is_empty()).then(|| tags.join(", ").parse().ok())?
    }
}

pub(crate) const BEARER: HeaderValue = HeaderValue::from_static("Bearer");

/// RFC 9110 asks for a challenge in every 401.
pub(crate) fn challenge<B>(response: &mut Response<B>, default: &HeaderValue) {
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().entry(header::WWW_AUTHENTICATE).or_insert_with(|| default.clone());
    }
}

fn json(document: &impl Serialize) -> String {
    // Strings, numbers and string-keyed maps always serialize.
    serde_json::to_string(document).unwrap_or_default()
}
