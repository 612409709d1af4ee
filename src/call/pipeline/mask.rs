//! Keeps internal text from callers. What is hidden stays in the envelope's cause, for the log.

use std::error::Error;

use tonic::Code;

use crate::{
    model::{
        Envelope, Http, NewIssue,
        cause::{self, Cause},
        http, text,
    },
    status::{
        Failure, details,
        guess::{has_address, is_from_the_network},
        kind,
    },
};

pub(super) fn mask(failure: &mut Failure) {
    if let Some(mut masked) = replacement(failure) {
        masked.set_grpc_code(failure.envelope.grpc_code());
        masked.set_retry_after(failure.envelope.retry_after());
        (failure.envelope, failure.message, failure.own_bytes) = (masked, None, None);
    } else if failure.is_relayed {
        hide_addresses(failure);
    }
    let is_masked = failure.envelope.cause().is_some();
    let is_kept =
        |name: &str| if is_masked { name == kind::REQUEST_INFO } else { name != kind::DEBUG_INFO };
    failure.extras.retain(|detail| is_kept(kind::of(detail)));
    details::retain(failure.envelope.first_mut(), is_kept);
}

/// What takes the place of a failure whose text was not written for callers.
fn replacement(failure: &Failure) -> Option<Envelope> {
    let (envelope, first) = (&failure.envelope, failure.envelope.first());
    let (message, source) = match &failure.foreign {
        Some(status) => (status.message(), status.source()),
        // Another service's bare status, which a handler has made an envelope of.
        None if failure.is_relayed
            && !first.meta.contains_key("error_id")
            && !first.default_detail
            && [http::INTERNAL_SERVER_ERROR, http::SERVICE_UNAVAILABLE]
                .iter()
                .any(|code| first.is(*code)) =>
        {
            (first.detail(), None)
        }
        None => return None,
    };
    let cause = || {
        source.map_or(message.to_owned(), |source| format!("{message}: {}", cause::chain(source)))
    };
    match envelope.grpc_code() {
        Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => {
            Some(Envelope::internal(cause()))
        }
        Code::Unavailable | Code::DeadlineExceeded | Code::Cancelled
            if !first.default_detail && (source.is_some() || is_from_the_network(message)) =>
        {
            let mut plain =
                Envelope::from(NewIssue::<Http>::new(http::for_status(envelope.status_number()?)));
            plain.set_cause(Cause::new(cause(), None));
            Some(plain)
        }
        _ => None,
    }
}

/// Another service may word any failure with its own URL.
fn hide_addresses(failure: &mut Failure) {
    failure.message.take_if(|message| has_address(message));
    let layer = failure.envelope.layer();
    for issue in failure.envelope.issues_mut().iter_mut().filter(|issue| has_address(&issue.detail))
    {
        (issue.detail, issue.default_detail) =
            (text::detail_from_name(layer, &issue.code).into(), true);
    }
}
