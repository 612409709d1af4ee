//! Keeps internal text from callers. What is hidden stays in the envelope's cause, for the log.

use std::{error::Error, net::IpAddr};

use tonic::{Code, Status};

use crate::{
    call::context::Call,
    model::{Envelope, http},
    status::{Failure, kind},
};

pub(super) fn scrub(call: &Call, failure: &mut Failure) {
    if call.api().settings().mask_internal_errors {
        if let Some(status) = failure.foreign.take() {
            mask(failure, &status);
        }
        failure.extras.retain(|detail| kind::of(detail) != "google.rpc.DebugInfo");
    } else if let Some(cause) = failure.envelope.cause().map(str::to_owned) {
        failure.envelope.first_mut().set_detail(cause);
    }
}

/// Masks a status that came with no envelope, if its text was not written for callers.
fn mask(failure: &mut Failure, status: &Status) {
    let cause = || match status.source() {
        Some(source) => format!("{}: {}", status.message(), Envelope::chain(source)),
        None => status.message().to_owned(),
    };
    let mut masked = match status.code() {
        Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => Envelope::masked(cause()),
        Code::Unavailable | Code::DeadlineExceeded | Code::Cancelled
            if !failure.envelope.first().default_detail
                && (status.source().is_some() || has_address(status.message())) =>
        {
            let mut plain = Envelope::from(http::for_grpc(status.code()));
            plain.set_cause(cause());
            plain
        }
        _ => return,
    };
    masked.set_grpc_code(failure.envelope.grpc_code());
    masked.set_retry_after(failure.envelope.retry_after());
    failure.envelope = masked;
    failure.message = None;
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
            || word == "lookup"
    })
}

#[cfg(test)]
mod tests {
    use super::has_address;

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
        ] {
            assert!(has_address(text), "{text}");
        }
    }

    #[test]
    fn a_message_for_callers_is_left_alone() {
        for text in ["Down for maintenance until 12:30.", "Back at 2027-01-01T10:00", "Retry: 5"] {
            assert!(!has_address(text), "{text}");
        }
    }
}
