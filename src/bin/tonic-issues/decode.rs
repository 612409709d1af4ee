//! `tonic-issues decode`.

use std::io::{self, Read};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use prost::Message;
use tonic::{Status, metadata::MetadataValue};

use super::{Error, files};
use tonic_issues::{Envelope, StatusExt, pb};

const DETAILS: &str = "grpc-status-details-bin";
const TRAILER: &str = "tonic-issues-bin";
const DAMAGED: &str = "holds no failed google.rpc.Status and no envelope";

#[derive(clap::Args)]
pub(super) struct Flags {
    /// The value of grpc-status-details-bin or tonic-issues-bin in base64, or text that has those
    /// headers. Without it, or with -, standard input is read, where the bytes themselves will do too
    value: Option<String>,
}

impl Flags {
    pub fn run(self) -> Result<(), Error> {
        let mut input = Vec::new();
        match self.value.filter(|value| value != "-") {
            Some(value) => input = value.into_bytes(),
            None => drop(io::stdin().read_to_end(&mut input)?),
        }
        if input.trim_ascii().is_empty() {
            let fix = format!("give the value of {DETAILS} or {TRAILER}");
            return Err(format!("there is nothing to decode: {fix}").into());
        }
        let status = read(&input)?;
        files::print(&(status.issues().to_json() + "\n"))
    }
}

fn read(input: &[u8]) -> Result<Status, Error> {
    if let Some(text) = files::text(input) {
        if mentions(&text, DETAILS) || mentions(&text, TRAILER) {
            return from_headers(&text);
        }
        if let Some(bytes) = from_base64(&unwrapped(&text)) {
            let error =
                format!("the value is base64, and {DAMAGED}: check that it was copied whole");
            return from_either(&bytes).ok_or(error.into());
        }
    }
    let error = format!("the value is not base64: copy all of {DETAILS} or {TRAILER}");
    from_either(input).ok_or(error.into())
}

/// Puts together the status that a client would have received, so that the library decides which
/// envelope counts. Details that are no status are the service's own, and are passed over.
fn from_headers(text: &str) -> Result<Status, Error> {
    let status = header(text, DETAILS, from_details);
    let envelope = header(text, TRAILER, |bytes| is_envelope(bytes).then(|| bytes.to_vec()));
    match (status, envelope) {
        (Some(status), Some(envelope)) => Ok(with_trailer(status, &envelope)),
        (None, Some(envelope)) => Ok(with_trailer(Status::unknown(""), &envelope)),
        (Some(status), None) => {
            if mentions(text, TRAILER) {
                tracing::warn!("{TRAILER} holds no envelope, so only {DETAILS} is read");
            }
            Ok(status)
        }
        (None, None) => Err(format!("the header {DAMAGED}: check that it was copied whole").into()),
    }
}

/// Reads a value that came with no header's name.
fn from_either(bytes: &[u8]) -> Option<Status> {
    if is_envelope(bytes) {
        return Some(with_trailer(Status::unknown(""), bytes));
    }
    from_details(bytes)
}

fn from_details(details: &[u8]) -> Option<Status> {
    let decoded = tonic_types::pb::Status::decode(details).ok()?;
    if decoded.code == 0 && decoded.details.is_empty() {
        return None;
    }
    Some(Status::with_details(decoded.code.into(), decoded.message, details.to_vec().into()))
}

/// Both messages start with a number and then a length, so a status with a short message such as
/// "Hi" decodes as an envelope too. Its issue then has no code.
fn is_envelope(bytes: &[u8]) -> bool {
    let Ok(decoded) = pb::Envelope::decode(bytes) else {
        return false;
    };
    let has_codes = decoded.issues.iter().all(|issue| !issue.code.is_empty());
    has_codes && Envelope::try_from(decoded).is_ok()
}

fn with_trailer(mut status: Status, envelope: &[u8]) -> Status {
    status.metadata_mut().insert_bin(TRAILER, MetadataValue::from_bytes(envelope));
    status
}

fn mentions(text: &str, name: &str) -> bool {
    text.to_ascii_lowercase().contains(name)
}

/// Finds a header's value in text from a log, from `curl -v` or from a browser.
///
/// A long value may be wrapped over lines, and the next header's name is made of base64's letters
/// too. So the text does not tell where a value ends: each end is tried, the furthest first, until
/// `parse` takes the bytes.
fn header<T>(text: &str, name: &str, parse: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    for (start, _) in text.to_ascii_lowercase().match_indices(name) {
        let rest = text[start + name.len()..].trim_start_matches([':', '=', '"', '\'', '[', ' ']);
        let end = rest.find(|letter: char| !is_base64(letter) && !letter.is_whitespace());
        let words: Vec<&str> = rest[..end.unwrap_or(rest.len())].split_whitespace().collect();
        for count in (1..=words.len()).rev() {
            let value = from_base64(&words[..count].concat()).and_then(|bytes| parse(&bytes));
            if value.is_some() {
                return value;
            }
        }
    }
    None
}

fn is_base64(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "+/-_".contains(letter)
}

/// A bare value, without the quotes and line breaks that were copied with it.
fn unwrapped(text: &str) -> String {
    let value = text.trim_start_matches([':', '=', '"', '\'', ' ']);
    value.trim_end().trim_end_matches([',', '"', '\'']).split_whitespace().collect()
}

/// Takes both alphabets, with or without padding.
fn from_base64(value: &str) -> Option<Vec<u8>> {
    let standard = value.trim_end_matches('=').replace('-', "+").replace('_', "/");
    STANDARD_NO_PAD.decode(standard).ok()
}
