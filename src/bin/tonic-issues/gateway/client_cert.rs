//! A caller's certificate as Envoy writes it in `x-forwarded-client-cert`.

use base64::{Engine, engine::general_purpose::STANDARD};
use http::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ring::digest::{SHA256, digest};
use x509_cert::{
    Certificate,
    der::Decode,
    ext::pkix::{SubjectAltName, name::GeneralName},
};

pub(super) const HEADER: HeaderName = HeaderName::from_static("x-forwarded-client-cert");
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A certificate whose names cannot be read is still given whole.
pub(super) fn header(der: &[u8]) -> Option<HeaderValue> {
    let hash: String = digest(&SHA256, der).as_ref().iter().map(|it| format!("{it:02x}")).collect();
    let mut text = format!("Hash={hash};Cert=\"{}\"", utf8_percent_encode(&pem(der), RESERVED));
    if let Ok(Certificate { tbs_certificate: certificate, .. }) = Certificate::from_der(der) {
        // RFC 4514's form has a backslash before each quotation mark already.
        text += &format!(";Subject=\"{}\"", in_ascii(&certificate.subject.to_string()));
        let names = certificate.get::<SubjectAltName>().ok().flatten().map(|(_, it)| it.0);
        let mut pairs: Vec<_> = (names.iter().flatten())
            .filter_map(|name| match name {
                GeneralName::UniformResourceIdentifier(uri) => Some(("URI", uri.as_str())),
                GeneralName::DnsName(name) => Some(("DNS", name.as_str())),
                _ => None,
            })
            .collect();
        pairs.sort_by_key(|(key, _)| *key == "DNS");
        text.extend(pairs.into_iter().map(|(key, value)| format!(";{key}={}", quoted(value))));
    }
    text.try_into().ok()
}

fn pem(der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN CERTIFICATE-----\n{lines}-----END CERTIFICATE-----\n")
}

/// gRPC's metadata is printable ASCII. RFC 4514 writes any other byte so.
fn in_ascii(text: &str) -> String {
    let spell = |byte: u8| match byte {
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:02X}"),
    };
    text.bytes().map(spell).collect()
}

/// A name must not be able to add a pair of its own.
fn quoted(value: &str) -> String {
    match value.bytes().all(|byte| byte.is_ascii_graphic() && !b",;=\"\\".contains(&byte)) {
        true => value.to_owned(),
        false => format!("\"{}\"", in_ascii(&value.replace('\\', "\\\\").replace('"', "\\\""))),
    }
}
