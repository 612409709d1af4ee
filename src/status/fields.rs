//! How a status is written as header fields, and how much room those take as HTTP/2 counts it.

use base64::{
    alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use http::{HeaderName, HeaderValue};
use tonic::Status;

/// Binary metadata is written with no padding, and may come with or without it.
pub(crate) const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// What HTTP/2 adds to each field's name and value (RFC 9113, 6.5.2).
pub(super) const PER_FIELD: usize = 32;
/// An error with no messages before it shares its block with `:status`, `content-type`, `date` and
/// `content-length`. Room is always left for them, so that the envelope does not depend on it.
pub(super) const OTHER_HEADERS: usize = 256;
/// The names of the three `grpc-` fields, and the status's two digits.
pub(super) const STATUS_FIELDS: usize = 3 * PER_FIELD + 11 + 12 + 23 + 2;

/// A `grpc-message` of more bytes than this keeps its spaces.
const LONG_MESSAGE: usize = 512;

pub(super) fn field_size((name, value): (&HeaderName, &HeaderValue)) -> usize {
    name.as_str().len() + value.len() + PER_FIELD
}

/// The size of the whole block that carries a status, as tonic writes it.
pub(crate) fn block_size(status: &Status) -> usize {
    let mut size = OTHER_HEADERS + "grpc-status".len() + 2 + PER_FIELD;
    size += status.metadata().as_ref().iter().map(field_size).sum::<usize>();
    if !status.message().is_empty() {
        size += "grpc-message".len() + percent_encoded_len(status.message()) + PER_FIELD;
    }
    if !status.details().is_empty() {
        let base64_len = (status.details().len() * 4).div_ceil(3);
        size += "grpc-status-details-bin".len() + base64_len + PER_FIELD;
    }
    size
}

/// How many spaces of a long `grpc-message` the layer leaves as they are. tonic escapes them all,
/// which gRPC does not ask for, and a header's ends cannot have one.
pub(crate) fn plain_spaces(message: &str) -> usize {
    let is_long = message.len() > LONG_MESSAGE && message.trim_matches(' ').len() == message.len();
    if is_long { message.bytes().filter(|byte| *byte == b' ').count() } else { 0 }
}

/// The length of `grpc-message` as tonic escapes it.
pub(super) fn percent_encoded_len(message: &str) -> usize {
    static ESCAPED: [bool; 256] = {
        let (mut table, mut at) = ([false; 256], 0);
        while at < table.len() {
            table[at] = matches!(at as u8, 0..=b' ' | b'"' | b'#' | b'%' | b'<' | b'>' | b'?' | b'`' | b'{' | b'}' | 0x7f..);
            at += 1;
        }
        table
    };
    message.len() + 2 * message.bytes().filter(|byte| ESCAPED[usize::from(*byte)]).count()
}
