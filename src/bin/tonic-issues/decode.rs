//! `tonic-issues decode`.

use std::io::{self, Read};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use prost::Message;
use tonic::Status;

use super::{Error, files};
use tonic_issues::StatusExt;

const DETAILS: &str = "grpc-status-details-bin";

#[derive(clap::Args)]
pub(super) struct Flags {
    /// The value in base64, or the whole header line. Without it, or with -, standard input is read,
    /// where the bytes themselves will do too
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
            return Err(format!("there is nothing to decode: give the value of {DETAILS}").into());
        }
        let status = match files::text(&input).and_then(|text| from_base64(&text)) {
            Some(details) => status(details).ok_or("the value is base64, and holds no failed google.rpc.Status: check that it was copied whole")?,
            None => status(input).ok_or_else(|| format!("the value is not base64: copy all of {DETAILS}"))?,
        };
        files::print(&(status.issues().to_json() + "\n"))
    }
}

/// Takes what gets copied from a log or from `curl -v`: the name, quotes and wrapped lines.
fn from_base64(text: &str) -> Option<Vec<u8>> {
    let start = text.to_ascii_lowercase().find(DETAILS).map_or(0, |at| at + DETAILS.len());
    let value = text[start..]
        .trim_start_matches([':', '=', '"', '\'', ' '])
        .trim_end()
        .trim_end_matches([',', '"', '\'']);
    let joined: String = value.split_whitespace().collect();
    STANDARD_NO_PAD.decode(joined.trim_end_matches('=').replace('-', "+").replace('_', "/")).ok()
}

fn status(details: Vec<u8>) -> Option<Status> {
    let decoded = tonic_types::pb::Status::decode(details.as_slice()).ok()?;
    let is_failure = decoded.code != 0 || !decoded.details.is_empty();
    is_failure.then(|| Status::with_details(decoded.code.into(), decoded.message, details.into()))
}
