//! Keeps internal text from callers. What is hidden stays in the envelope's cause, for the log.

use std::{error::Error, net::IpAddr};

use tonic::Code;

use crate::{
    model::{
        Envelope, Http, NewIssue,
        cause::{self, Cause},
        http, text,
    },
    status::{Failure, details, kind},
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

/// Whether the text holds an IP address, a `host:port`, a URL or a socket's path.
fn has_address(text: &str) -> bool {
    let mut words = text.split(|c: char| c.is_whitespace() || "\"'`,;()<>{}[]=".contains(c));
    words.any(|word| {
        let word = word.trim_end_matches(['.', ':']);
        let is_host_and_port = word.rsplit_once(':').is_some_and(|(host, port)| {
            // A time of day, such as 12:30, has neither a letter nor a dot before its colon.
            let is_host = host.contains(|c: char| c.is_ascii_alphabetic() || c == '.');
            let is_date_time = host.starts_with(|c: char| c.is_ascii_digit()) && host.contains('T');
            is_host && !is_date_time && port.parse::<u16>().is_ok()
        });
        is_host_and_port
            || word.parse::<IpAddr>().is_ok()
            || word.contains("://")
            || word.starts_with("unix:")
            || word.ends_with(".sock")
    })
}

/// Whether the text is that of a network library: it names an address or a host, or an error of
/// the system, of DNS or of TLS.
fn is_from_the_network(text: &str) -> bool {
    const PHRASES: [&str; 20] = [
        "broken pipe",
        "connect error",
        "connection closed",
        "connection refused",
        "connection reset",
        "dial tcp",
        "dns error",
        "econn",
        "enotfound",
        "errno",
        "etimedout",
        "exception",
        "getaddrinfo",
        "handshake",
        "lookup ",
        "name resolution",
        "no such host",
        "os error",
        "unreach",
        "x509",
    ];
    let is_host_name = |word: &str| {
        let (domain, top) = word.trim_matches('.').rsplit_once('.').unwrap_or_default();
        domain.len() > 1 && top.len() > 1 && top.bytes().all(|byte| byte.is_ascii_lowercase())
    };
    let lower = text.to_ascii_lowercase();
    has_address(text)
        || text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c)).any(is_host_name)
        || PHRASES.iter().any(|phrase| lower.contains(phrase))
}

#[cfg(test)]
mod tests {
    use super::is_from_the_network;

    #[test]
    fn the_addresses_in_transport_errors_are_seen() {
        for text in [
            "dial tcp 10.0.0.7:5432: connect: connection refused",
            "last error: UNKNOWN: ipv4:127.0.0.1:50051: Failed to connect",
            "cannot reach [fd00::1]:443",
            "db.internal:5432 is down",
            "GET http://billing/health failed",
            "dial tcp: lookup billing.internal: no such host",
            "open /run/app.sock",
            "getaddrinfo ENOTFOUND db",
            "db.prod.internal is not there",
            "connect ECONNREFUSED",
            "java.net.UnknownHostException: db",
            "Connection refused (os error 111)",
        ] {
            assert!(is_from_the_network(text), "{text}");
        }
    }

    #[test]
    fn a_message_for_callers_is_left_alone() {
        for text in [
            "Down for maintenance until 12:30.",
            "Back at 2027-01-01T10:00",
            "Retry: 5",
            "Busy, e.g. at noon. Try v1.2",
        ] {
            assert!(!is_from_the_network(text), "{text}");
        }
    }
}
