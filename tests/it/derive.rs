//! An application's own error types.

use std::time::Duration;

use tonic::Status;
use tonic_issues::{Envelope, IntoEnvelope, StatusExt, domain, http};

use crate::support::{brief, logs::Logs};

#[derive(Debug, thiserror::Error, IntoEnvelope)]
enum AppError {
    #[error("secret")]
    #[issue(code = http::FORBIDDEN)]
    Unit,
    #[error("secret {hidden}")]
    #[issue(code = domain::min(3), at = ["lines", line, key], detail = "{{{line}}} is short", meta(unit = "chars"))]
    Named {
        line: usize,
        key: String,
        hidden: String,
        #[issue(meta)]
        r#type: &'static str,
    },
    #[error("secret")]
    #[issue(code = http::TOO_MANY_REQUESTS, retry_after = _1, detail = "Over {0:.1}")]
    Tuple(#[issue(meta = "rate")] f64, Duration),
    #[error("loading failed")]
    #[issue(internal)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    #[issue(transparent)]
    Inner(#[from] Missing<u8>),
}

#[derive(Debug, thiserror::Error, IntoEnvelope)]
#[error("secret")]
#[issue(code = http::NOT_FOUND, at = "id")]
struct Missing<T: std::fmt::Debug>(T);

#[test]
fn a_variant_shows_what_is_marked_and_nothing_else() {
    let named =
        AppError::Named { line: 2, key: "a/b".into(), hidden: "secret".into(), r#type: "sku" };
    for (error, issue, detail) in [
        (AppError::Unit, "forbidden", "Forbidden"),
        (named, "/lines/2/a~1b min min=3 type='sku' unit='chars'", "{2} is short"),
        (AppError::Tuple(1.25, Duration::from_secs(2)), "too_many_requests rate=1.25", "Over 1.2"),
        (Missing(7).into(), "/id not_found", "Not Found"),
    ] {
        let status = Status::from(error);
        assert_eq!(
            (brief(&status.issues()), status.issues().first().detail()),
            (vec![issue.into()], detail)
        );
        assert!(!format!("{status:?}").contains("secret"));
    }
    let busy = Envelope::from(AppError::Tuple(1.0, Duration::from_secs(2)));
    assert_eq!(busy.retry_after(), Some(Duration::from_secs(2)));
}

#[test]
fn an_internal_variant_is_masked_and_logged_once_with_no_layer() {
    let logs = Logs::capture();
    let issues = Status::from(AppError::from(std::io::Error::other("disk full"))).issues();
    assert_eq!(issues.to_string(), "http: Internal Server Error (internal_server_error)");
    let [event] = &logs.take()[..] else { panic!("not one event") };
    assert_eq!(
        (&event["cause"], &event["error_id"]),
        (&"loading failed: disk full".into(), &issues.first().meta()["error_id"])
    );
}
