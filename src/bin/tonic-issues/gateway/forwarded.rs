//! The headers that a proxy removes, and those that it adds.

use std::net::SocketAddr;

use http::{HeaderMap, HeaderName, HeaderValue, Version, header, request::Parts};
use tokio_rustls::rustls::pki_types::CertificateDer;

const FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// Who is at the other end of a connection.
pub(super) struct Peer {
    pub socket: SocketAddr,
    address: HeaderValue,
    is_tls: bool,
}

impl Peer {
    pub fn new(socket: SocketAddr) -> Self {
        let address = socket.ip().to_canonical().to_string().try_into();
        Self {
            socket,
            address: address.unwrap_or(HeaderValue::from_static("unknown")),
            is_tls: false,
        }
    }

    pub fn set_tls(&mut self, _: Option<&[CertificateDer<'_>]>) {
        self.is_tls = true;
    }
}

/// Ours are added last, so that a caller cannot have them removed by naming them in `Connection`.
pub(super) fn amend(request: &mut Parts, peer: &Peer, stripped: &[HeaderName]) {
    let authority = || HeaderValue::from_str(request.uri.authority()?.as_str()).ok();
    let host = authority().or_else(|| request.headers.get(header::HOST).cloned());
    let headers = &mut request.headers;
    remove_hop_by_hop(headers);
    for name in stripped {
        headers.remove(name);
    }
    if request.version >= Version::HTTP_2 {
        // HTTP/2 may send each cookie as a field of its own (RFC 9113, 8.2.3).
        join(headers, header::COOKIE, b"; ");
    }

    headers.reserve(3);
    if headers.append(FOR, peer.address.clone()) {
        join(headers, FOR, b", ");
    }
    // A balancer in front knows better what the caller asked for.
    if let Some(host) = host {
        headers.entry(HOST).or_insert(host);
    }
    headers.entry(PROTO).or_insert(HeaderValue::from_static(if peer.is_tls {
        "https"
    } else {
        "http"
    }));
}

/// RFC 9110, 7.6.1.
fn remove_hop_by_hop(headers: &mut HeaderMap) {
    let is_hop_by_hop = |name: &&HeaderName| {
        matches!(
            name.as_str(),
            "connection"
                | "http2-settings"
                | "keep-alive"
                | "proxy-authorization"
                | "proxy-connection"
                | "te"
                | "trailer"
                | "transfer-encoding"
                | "upgrade"
        )
    };
    let mut names: Vec<_> = headers.keys().filter(is_hop_by_hop).cloned().collect();
    if !names.is_empty() {
        let lines =
            headers.get_all(header::CONNECTION).iter().filter_map(|line| line.to_str().ok());
        names.extend(
            lines.flat_map(|line| line.split(',')).filter_map(|name| name.trim().parse().ok()),
        );
    }
    for name in names {
        headers.remove(name);
    }
}

fn join(headers: &mut HeaderMap, name: HeaderName, separator: &[u8]) {
    let values = || headers.get_all(&name).into_iter().map(HeaderValue::as_bytes);
    if values().nth(1).is_some()
        && let Ok(joined) = values().collect::<Vec<_>>().join(separator).try_into()
    {
        headers.insert(name, joined);
    }
}

/// The names with those that --metadata-prefix would turn into them.
pub(super) fn spellings(names: &[HeaderName]) -> Vec<HeaderName> {
    let prefixed = names.iter().filter_map(|name| format!("grpc-metadata-{name}").parse().ok());
    prefixed.chain(names.iter().cloned()).collect()
}
