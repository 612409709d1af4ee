//! The headers that a proxy removes, and those that it adds.

use std::{net::SocketAddr, sync::OnceLock};

use http::{HeaderMap, HeaderName, HeaderValue, Version, header, request::Parts};
use tokio_rustls::rustls::pki_types::CertificateDer;

use super::client_cert;

const FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// Who is at the other end of a connection.
pub(super) struct Peer {
    pub socket: SocketAddr,
    address: HeaderValue,
    is_tls: bool,
    certificate: Option<CertificateDer<'static>>,
    /// Made of the certificate, at the first call that needs it.
    described: OnceLock<Option<HeaderValue>>,
}

/// What the flags say of a request's headers.
pub(super) struct Forwarding {
    stripped: Vec<HeaderName>,
    sends_certificate: bool,
}

impl Forwarding {
    pub fn new(stripped: &[HeaderName], sends_certificate: bool) -> Self {
        let names =
            stripped.iter().cloned().chain(sends_certificate.then_some(client_cert::HEADER));
        // --metadata-prefix would turn the first into the second.
        let spellings =
            |name: HeaderName| [format!("grpc-metadata-{name}").parse().ok(), Some(name)];
        Self { stripped: names.flat_map(spellings).flatten().collect(), sends_certificate }
    }
}

impl Peer {
    pub fn new(socket: SocketAddr) -> Self {
        let address = socket.ip().to_canonical().to_string().try_into();
        Self {
            socket,
            address: address.unwrap_or(HeaderValue::from_static("unknown")),
            is_tls: false,
            certificate: None,
            described: OnceLock::new(),
        }
    }

    pub fn set_tls(&mut self, chain: Option<&[CertificateDer<'static>]>) {
        (self.is_tls, self.certificate) = (true, chain.and_then(<[_]>::first).cloned());
    }
}

/// Ours are added last, so that a caller cannot have them removed by naming them in `Connection`.
pub(super) fn amend(request: &mut Parts, peer: &Peer, forwarding: &Forwarding) {
    let authority = || HeaderValue::from_str(request.uri.authority()?.as_str()).ok();
    let host = authority().or_else(|| request.headers.get(header::HOST).cloned());
    let headers = &mut request.headers;
    remove_hop_by_hop(headers);
    for name in &forwarding.stripped {
        headers.remove(name);
    }
    if request.version >= Version::HTTP_2 {
        // HTTP/2 may send each cookie as a field of its own (RFC 9113, 8.2.3).
        join(headers, header::COOKIE, b"; ");
    }

    // With room for `te` and `grpc-timeout`, which are added further in.
    headers.reserve(5);
    if headers.append(FOR, peer.address.clone()) {
        join(headers, FOR, b", ");
    }
    if let Some(certificate) = peer.certificate.as_ref().filter(|_| forwarding.sends_certificate) {
        let described = peer.described.get_or_init(|| client_cert::header(certificate));
        headers.extend(described.clone().map(|value| (client_cert::HEADER, value)));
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
