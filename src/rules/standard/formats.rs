//! The well-known formats of strings, for the standard rules and for CEL.

use std::net::{Ipv4Addr, Ipv6Addr};

use iri_string::types::UriReferenceStr;
use percent_encoding::percent_decode_str;

pub(super) type Format = fn(&str) -> bool;

/// The format that a field of `StringRules` asks for.
pub(in crate::rules) fn named(name: &str) -> Option<Format> {
    Some(match name {
        "email" => is_email,
        "hostname" => is_hostname,
        "address" => |text| is_hostname(text) || is_ip(text, 0),
        "host_and_port" => |text| is_host_and_port(text, true),
        "ip" => |text| is_ip(text, 0),
        "ipv4" => |text| is_ip(text, 4),
        "ipv6" => |text| is_ip(text, 6),
        "ip_prefix" => |text| is_ip_prefix(text, 0, true),
        "ipv4_prefix" => |text| is_ip_prefix(text, 4, true),
        "ipv6_prefix" => |text| is_ip_prefix(text, 6, true),
        "ip_with_prefixlen" => |text| is_ip_prefix(text, 0, false),
        "ipv4_with_prefixlen" => |text| is_ip_prefix(text, 4, false),
        "ipv6_with_prefixlen" => |text| is_ip_prefix(text, 6, false),
        "uri" => is_uri,
        "uri_ref" => is_uri_ref,
        "uuid" => |text| text.len() == 36 && uuid::Uuid::try_parse(text).is_ok(),
        "tuuid" => |text| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        "ulid" => is_ulid,
        "protobuf_fqn" => is_full_name,
        "protobuf_dot_fqn" => |text| text.strip_prefix('.').is_some_and(is_full_name),
        _ => return None,
    })
}

/// For each byte, whether it is an ASCII letter, a digit or one of these others.
const fn alphabet(others: &[u8]) -> [bool; 256] {
    let (mut table, mut at) = ([false; 256], 0);
    while at < table.len() {
        table[at] |= (at as u8).is_ascii_alphanumeric();
        if at < others.len() {
            table[others[at] as usize] = true;
        }
        at += 1;
    }
    table
}

/// Whether there is text, and only of this alphabet.
#[inline]
fn is_word(text: impl AsRef<[u8]>, alphabet: &[bool; 256]) -> bool {
    !text.as_ref().is_empty() && text.as_ref().iter().all(|byte| alphabet[usize::from(*byte)])
}

fn are_labels(text: &str) -> bool {
    text.as_bytes().split(|byte| *byte == b'.').all(|label| {
        label.len() <= 63
            && !matches!(label, [b'-', ..] | [.., b'-'])
            && is_word(label, &const { alphabet(b"-") })
    })
}

/// As HTML defines it for `<input type="email">`.
pub(in crate::rules) fn is_email(text: &str) -> bool {
    static USER: [bool; 256] = alphabet(b".!#$%&'*+/=?^_`{|}~-");
    let (user, rest) = text.split_at(text.bytes().take_while(|b| USER[usize::from(*b)]).count());
    !user.is_empty() && rest.strip_prefix('@').is_some_and(are_labels)
}

/// protoc-gen-validate's `email`: RFC 5322, with or without a name before the address.
pub(super) fn is_mailbox(text: &str) -> bool {
    let bracketed = text.split_once('<').and_then(|(_, rest)| rest.strip_suffix('>'));
    let address = bracketed.unwrap_or(text);
    address.rsplit_once('@').is_some_and(|(user, host)| {
        let is_user = match user.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(quoted) => quoted.bytes().all(|b| matches!(b, b' '..=b'~') && b != b'"'),
            None => user
                .split('.')
                .all(|atom| is_word(atom, &const { alphabet(b"!#$%&'*+/=?^_`{|}~-") })),
        };
        is_user
            && user.len() <= 64
            && address.len() <= 254
            && !host.ends_with('.')
            && is_domain(host)
    })
}

/// protoc-gen-validate's `hostname`, which may end in a number.
pub(super) fn is_domain(text: &str) -> bool {
    text.len() <= 253 && are_labels(text.strip_suffix('.').unwrap_or(text))
}

pub(in crate::rules) fn is_hostname(text: &str) -> bool {
    let name = text.strip_suffix('.').unwrap_or(text);
    let mut last_label = name.bytes().rev().take_while(|byte| *byte != b'.');
    name.len() <= 253 && are_labels(name) && last_label.any(|byte| !byte.is_ascii_digit())
}

/// `version` is 4, 6, or 0 for either. An IPv6 address may name its zone (RFC 4007).
pub(in crate::rules) fn is_ip(text: &str, version: i64) -> bool {
    match (version, text.split_once('%')) {
        (0, _) => is_ip(text, 4) || is_ip(text, 6),
        (4, _) => text.parse::<Ipv4Addr>().is_ok(),
        (6, None) => text.parse::<Ipv6Addr>().is_ok(),
        (6, Some((address, zone))) => is_ip(address, 6) && !zone.is_empty() && !zone.contains('\0'),
        _ => false,
    }
}

/// With `is_network`, the bits after the prefix have to be zero.
pub(in crate::rules) fn is_ip_prefix(text: &str, version: i64, is_network: bool) -> bool {
    let Some((address, length)) = text.split_once('/') else {
        return false;
    };
    let (width, zeros) = match (version, address.parse()) {
        (0 | 4, Ok(std::net::IpAddr::V4(address))) => (32, address.to_bits().trailing_zeros()),
        (0 | 6, Ok(std::net::IpAddr::V6(address))) => (128, address.to_bits().trailing_zeros()),
        _ => return false,
    };
    let host_bits = decimal(length).and_then(|length| u32::checked_sub(width, length.into()));
    host_bits.is_some_and(|host_bits| !is_network || zeros >= host_bits)
}

/// A number with no sign and no leading zero.
fn decimal(text: &str) -> Option<u16> {
    text.parse().ok().filter(|_| text == "0" || !text.starts_with(['0', '+']))
}

pub(in crate::rules) fn is_host_and_port(text: &str, needs_port: bool) -> bool {
    let is_host = |host: &str| match host.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
        Some(address) => is_ip(address, 6),
        None => is_hostname(host) || is_ip(host, 4),
    };
    (!needs_port && is_host(text))
        || text
            .rsplit_once(':')
            .is_some_and(|(host, port)| is_host(host) && decimal(port).is_some())
}

pub(in crate::rules) fn is_uri(text: &str) -> bool {
    has_scheme(text) == Some(true)
}

pub(in crate::rules) fn is_uri_ref(text: &str) -> bool {
    has_scheme(text).is_some()
}

/// `None` unless the text is a reference by RFC 3986, with a host whose escapes spell UTF-8.
fn has_scheme(text: &str) -> Option<bool> {
    let spells_text = |part: &str| percent_decode_str(part).decode_utf8().is_ok();
    let parse = |text: &str| {
        let uri = UriReferenceStr::new(text).ok()?;
        let is_sound = uri.authority_components().is_none_or(|parts| spells_text(parts.host()));
        is_sound.then(|| uri.scheme_str().is_some())
    };
    // iri-string does not know the zone in `[fe80::1%25eth0]` (RFC 6874), so that is tried as a host.
    let around_zone = text.split_once(']').and_then(|(literal, after)| {
        let start = literal.find('[')?;
        let (before, zone) = literal.split_at(start + literal[start..].find("%25")?);
        Some((before, &zone["%25".len()..], after))
    });
    match around_zone {
        Some((before, zone, after)) if is_word(zone, &const { alphabet(b"-._~%") }) => {
            parse(&format!("//{zone}")).and(parse(&format!("{before}]{after}")))
        }
        _ => parse(text),
    }
}

/// 128 bits in Crockford's base 32.
fn is_ulid(text: &str) -> bool {
    text.len() == 26
        && matches!(text.as_bytes(), [b'0'..=b'7', ..])
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() && !b"ILOUilou".contains(&byte))
}

fn is_full_name(text: &str) -> bool {
    text.split('.').all(|name| {
        is_word(name, &const { alphabet(b"_") }) && !name.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// HTTP's token or a pseudo-header. The official pattern lets a comma in, too.
pub(super) fn is_header_name(text: &str) -> bool {
    is_word(text.strip_prefix(':').unwrap_or(text), &const { alphabet(b"!#$%&'*+,-.^_|~`") })
}

pub(super) fn is_header_value(text: &str) -> bool {
    text.bytes().all(|byte| byte == b'\t' || !byte.is_ascii_control())
}

pub(super) fn is_one_line(text: &str) -> bool {
    !text.contains(['\0', '\n', '\r'])
}
