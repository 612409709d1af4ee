//! What can only be guessed of a status, since the library that made it leaves nothing but text.

use std::net::IpAddr;

use tonic::{Code, Status};

use crate::model::{Http, NewIssue, http};

/// tonic's client puts the response's headers into a status, and no handler sets these.
pub(crate) fn was_received(status: &Status) -> bool {
    status.metadata().contains_key("content-type") || status.metadata().contains_key("date")
}

/// Statuses that a gRPC library makes up itself, whose gRPC code hides what a REST caller would be told.
pub(super) fn from_a_library(status: &Status) -> Option<NewIssue<Http>> {
    let message = status.message();
    if status.code() == Code::Cancelled && message == "Timeout expired" {
        return Some(http::GATEWAY_TIMEOUT.into());
    }
    if let Some(sizes) = message.strip_prefix("Error, decoded message length too large") {
        let max = sizes.rsplit(' ').find_map(|word| word.parse::<u64>().ok())?;
        return Some(http::CONTENT_TOO_LARGE.meta("max", max));
    }
    if status.code() == Code::ResourceExhausted
        && let Some((_, sizes)) = message.split_once(" larger than max ")
        && message.to_ascii_lowercase().contains("received message")
        && let Some(max) =
            sizes.split([' ', '(', ')']).rev().find_map(|word| word.parse::<u64>().ok())
    {
        return Some(http::CONTENT_TOO_LARGE.meta("max", max));
    }
    // grpcio's.
    if status.code() == Code::ResourceExhausted && message.contains("metadata size exceeds") {
        return Some(http::REQUEST_HEADER_FIELDS_TOO_LARGE.into());
    }
    let plain =
        message.strip_prefix("grpc-status header missing, mapped from HTTP status code ")?;
    Some(NewIssue::new(http::for_status(plain.parse().ok()?)))
}

/// Whether a server's gRPC library says that the response was over its own limit for sending, in the
/// words of grpcio, grpc-go, grpc-js or tonic.
pub(crate) fn is_response_too_large(status: &Status) -> bool {
    const COMPLAINTS: [&str; 4] = [
        "Sent message larger than max",
        "trying to send message larger than max",
        "Attempted to send message with a size larger than",
        "encoded message length too large",
    ];
    matches!(status.code(), Code::ResourceExhausted | Code::OutOfRange)
        && COMPLAINTS.iter().any(|complaint| status.message().contains(complaint))
}

/// How the decoders of tonic, grpcio, grpc-go, grpc-java and grpc-js complain.
pub(crate) fn is_from_a_decoder(status: &Status) -> bool {
    let complaints = ["decode Protobuf", "eserializing", "unmarshal", "protobuf byte sequence"];
    complaints.iter().any(|complaint| status.message().contains(complaint))
}

/// Whether this is prost's complaint about a message with this name. prost lists the fields that it
/// was in, as `Order.lines: `, and none if the fault is in the outermost message itself.
pub(crate) fn is_from_prost_about(status: &Status, message_name: &str) -> bool {
    let Some(rest) = status.message().strip_prefix("failed to decode Protobuf message: ") else {
        return false;
    };
    let fields = rest.split(": ").filter(|part| !part.contains(' '));
    match fields.filter_map(|field| field.split_once('.')).last() {
        Some((outermost, _)) => outermost == message_name,
        None => true,
    }
}

/// Whether the text holds an IP address, a `host:port`, a URL or a socket's path.
pub(crate) fn has_address(text: &str) -> bool {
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
pub(crate) fn is_from_the_network(text: &str) -> bool {
    has_address(text) || has_host_name(text) || has_network_error(text)
}

fn has_host_name(text: &str) -> bool {
    let is_host_name = |word: &str| {
        let (domain, top) = word.trim_matches('.').rsplit_once('.').unwrap_or_default();
        domain.len() > 1 && top.len() > 1 && top.bytes().all(|byte| byte.is_ascii_lowercase())
    };
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c)).any(is_host_name)
}

fn has_network_error(text: &str) -> bool {
    // These count only where a word starts: "reconnect" holds "econn", and "photos error" holds
    // "os error".
    const PHRASES: [&str; 22] = [
        "broken pipe",
        "connect error",
        "connection closed",
        "connection refused",
        "connection reset",
        "dial tcp",
        "dns error",
        "econn",
        "ehostunreach",
        "enetunreach",
        "enotfound",
        "errno",
        "etimedout",
        "getaddrinfo",
        "handshake",
        "io exception",
        "lookup address",
        "name resolution",
        "no such host",
        "os error",
        "unreach",
        "x509",
    ];
    let lower = text.to_ascii_lowercase();
    let starts_a_word = |phrase: &&str| {
        let mut matches = lower.match_indices(phrase);
        matches.any(|(start, _)| !lower[..start].ends_with(char::is_alphabetic))
    };
    // Go's resolver writes `lookup billing: server misbehaving`.
    let names_a_lookup = lower.split("lookup ").skip(1).any(|rest| {
        let host = rest.split(' ').next().unwrap_or_default();
        host.ends_with(':')
    });
    // Java names the class, as in `UnknownHostException`.
    let names_an_exception = text.contains("Exception") || lower.contains("exception:");
    PHRASES.iter().any(starts_a_word) || names_a_lookup || names_an_exception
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
            "connect EHOSTUNREACH",
            "lookup billing: server misbehaving",
            "failed to lookup address information",
            "io exception",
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
            "Restarting, please reconnect",
            "The photos error is being mended",
            "The price lookup is paused",
            "Closed to all, without exception",
            "Busy, e.g. at noon. Try v1.2",
        ] {
            assert!(!is_from_the_network(text), "{text}");
        }
    }
}
