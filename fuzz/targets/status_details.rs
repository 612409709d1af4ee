//! Any details give an envelope, which survives JSON and fits the budget.
#![no_main]

use bytes::Bytes;
use tonic::Status;
use tonic_issues::{Envelope, StatusExt};

const TYPES: [&str; 5] = [
    "tonic_issues.v1.Envelope",
    "google.rpc.BadRequest",
    "google.rpc.ErrorInfo",
    "google.rpc.RetryInfo",
    "buf.validate.Violations",
];

fn field(number: u32, bytes: &[u8]) -> Vec<u8> {
    let mut field = Vec::new();
    prost::encoding::bytes::encode(number, &bytes.to_vec(), &mut field);
    field
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, bytes)) = data.split_first() else { return };
    let details = match TYPES.get(usize::from(choice % 6)) {
        Some(name) => {
            field(3, &[field(1, format!("x/{name}").as_bytes()), field(2, bytes)].concat())
        }
        None => bytes.to_vec(),
    };
    let envelope =
        Status::with_details(i32::from(choice / 8).into(), "m", Bytes::from(details)).issues();
    assert_eq!(serde_json::from_str::<Envelope>(&envelope.to_json()).unwrap(), envelope);

    let (status, mut trailers) = (Status::from(envelope), http::HeaderMap::new());
    status.add_header(&mut trailers).unwrap();
    assert!(
        trailers.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum::<usize>()
            <= 8192
    );
    assert_eq!(Status::from(status.issues()).issues(), status.issues());
});
