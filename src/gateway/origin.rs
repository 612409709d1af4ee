//! Refuses an unsafe request that another site's page has made a browser send.
//!
//! CORS hides only the answer: a form, or a `fetch` with no content type, runs with no preflight.

use http::{header, request::Parts};

use super::layer::Gateway;
use crate::model::{Envelope, http as codes};

impl Gateway {
    pub(super) fn check_origin(&self, request: &Parts) -> Result<(), Envelope> {
        if (self.origins.is_empty() && !self.forms) || request.method.is_safe() {
            return Ok(());
        }
        let text = |name: &str| request.headers.get(name).map(|it| it.to_str().unwrap_or_default());
        let origin = text("origin");
        let is_listed = |allowed: &String| {
            allowed == "*" || origin.is_some_and(|it| it.eq_ignore_ascii_case(allowed))
        };
        let is_own = match (text("sec-fetch-site"), origin) {
            (Some(site), _) => matches!(site, "same-origin" | "none"),
            (None, None) => true,
            // Over plain HTTP a browser sends no Sec-Fetch-Site.
            (None, Some(origin)) => {
                let hosts = [
                    request.uri.authority().map(|it| it.as_str()),
                    text(header::HOST.as_str()),
                    text("x-forwarded-host"),
                ];
                let from = origin.split_once("://").map(|(_, host)| host);
                hosts
                    .into_iter()
                    .flatten()
                    .any(|host| from.is_some_and(|from| from.eq_ignore_ascii_case(host)))
            }
        };
        match is_own || self.origins.iter().any(is_listed) {
            true => Ok(()),
            false => {
                let issue =
                    codes::FORBIDDEN.detail("A page of another site may not make this call");
                Err(issue.because("origin.refused").into())
            }
        }
    }
}
