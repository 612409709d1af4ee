//! Times protovalidate-buffa from the wire bytes to a verdict.

use std::{
    hint::black_box,
    path::Path,
    time::{Duration, Instant},
};

use buffa::{Message, MessageView};
use protovalidate_buffa::{Validate, ValidationError};

use crate::{
    Failure,
    proto::billing::v1::{CreateInvoiceRequest, CreateInvoiceRequestView},
};

type Verdict = Result<(), ValidationError>;

fn as_view(wire: &[u8]) -> Verdict {
    CreateInvoiceRequestView::decode_view(wire).expect("buffa encoded it").validate()
}

fn as_owned(wire: &[u8]) -> Verdict {
    CreateInvoiceRequest::decode_from_slice(wire).expect("buffa encoded it").validate()
}

/// The median of batches, as criterion gives for our side.
fn nanoseconds(check: fn(&[u8]) -> Verdict, wire: &[u8], time: Duration) -> f64 {
    const BATCH: u32 = 200;
    let (start, mut batches) = (Instant::now(), Vec::new());
    while batches.is_empty() || start.elapsed() < time {
        let batch = Instant::now();
        for _ in 0..BATCH {
            drop(black_box(check(black_box(wire))));
        }
        batches.push(batch.elapsed());
    }
    batches.sort();
    batches[batches.len() / 2].as_secs_f64() * 1e9 / f64::from(BATCH)
}

/// Prints a line for each way to decode the request that this JSON file holds.
pub fn report(file: &Path, time: Duration) -> Result<(), Failure> {
    let request: CreateInvoiceRequest = serde_json::from_slice(&std::fs::read(file)?)?;
    let (wire, name) = (request.encode_to_vec(), file.file_stem().unwrap_or_default().display());
    for (way, check) in [("view", as_view as fn(&[u8]) -> Verdict), ("owned", as_owned)] {
        let violations = check(&wire).map_or_else(|error| error.violations.len(), |()| 0);
        println!("{name} {way} {:.1} ns {violations} violations", nanoseconds(check, &wire, time));
    }
    Ok(())
}
