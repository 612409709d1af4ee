//! Inflates a compressed gRPC message, and stops as soon as it passes the limit.

use std::io::{self, Read};

use bytes::Bytes;
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use http::{HeaderName, HeaderValue};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::{
    model::{Envelope, Http, NewIssue, http as codes, text},
    wire::frames::{self, HEADER},
};

pub(crate) const ENCODING: HeaderName = HeaderName::from_static("grpc-encoding");
pub(crate) const ACCEPT_ENCODING: HeaderName = HeaderName::from_static("grpc-accept-encoding");
pub(crate) const ACCEPTED: &str = "identity,deflate,gzip,zstd";

/// A response has no limit of its own, so one that is compressed may inflate to this many times
/// the limit on requests.
const RESPONSE_FACTOR: usize = 16;

/// A frame of a response, not compressed. A server may compress whatever it was asked for.
pub(crate) fn response_frame(
    encoding: Option<&HeaderValue>,
    framed: Bytes,
    max_message_size: usize,
) -> Result<Bytes, Envelope> {
    let limit = max_message_size.saturating_mul(RESPONSE_FACTOR);
    let fault = bad_response;
    match framed.split_first_chunk::<HEADER>() {
        Some(([0, ..], _)) => Ok(framed),
        Some(([1, ..], message)) => {
            frame(encoding, message, limit).map_err(|why| match why.has(codes::CONTENT_TOO_LARGE) {
                true => {
                    fault("The response is too large once it is inflated").meta("max", limit).into()
                }
                false => fault("The response is compressed in a way that cannot be read").into(),
            })
        }
        _ => Err(fault("The response is not made of gRPC frames").into()),
    }
}

/// Not UNAVAILABLE, which clients try again: the handler has run.
pub(crate) fn bad_response(detail: &'static str) -> NewIssue<Http> {
    codes::BAD_GATEWAY.grpc(tonic::Code::Internal).detail(detail)
}

/// The same message as a frame that is not compressed.
pub(crate) fn frame(
    encoding: Option<&HeaderValue>,
    compressed: &[u8],
    limit: usize,
) -> Result<Bytes, Envelope> {
    let mut frame = vec![0; HEADER];
    let most = limit as u64 + 1;
    let outcome = match encoding.map(HeaderValue::as_bytes) {
        // Some clients mark an empty message as compressed, and send no compressed form of it.
        Some(b"gzip" | b"deflate" | b"zstd") if compressed.is_empty() => Ok(0),
        Some(b"gzip") => MultiGzDecoder::new(compressed).take(most).read_to_end(&mut frame),
        Some(b"deflate") => ZlibDecoder::new(compressed).take(most).read_to_end(&mut frame),
        Some(b"zstd") => zstd(compressed, limit, &mut frame),
        None | Some(b"identity") => {
            return Err(broken("A message is marked as compressed, and no grpc-encoding is set"));
        }
        Some(other) => {
            let other = String::from_utf8_lossy(other);
            let detail = format!(
                "The grpc-encoding {} is not supported: use gzip, deflate or zstd",
                text::cut(&other, 32)
            );
            return Err(codes::NOT_IMPLEMENTED.detail(detail).into());
        }
    };
    match outcome {
        Ok(size) if size > limit => Err(frames::too_large(limit).into()),
        Ok(_) => Ok(frames::seal(frame)),
        Err(_) => Err(broken("A compressed message is damaged")),
    }
}

/// gRPC gives a broken frame the code INTERNAL, although the fault is the caller's.
pub(crate) fn broken(detail: &'static str) -> Envelope {
    codes::BAD_REQUEST.grpc(tonic::Code::Internal).detail(detail).into()
}

/// By blocks: a streaming reader would first fill a window of the caller's choosing.
fn zstd(mut input: &[u8], limit: usize, out: &mut Vec<u8>) -> io::Result<usize> {
    let mut decoder = FrameDecoder::new();
    let mut size = 0;
    while !input.is_empty() && size <= limit {
        decoder.init(&mut input).map_err(io::Error::other)?;
        let enough = BlockDecodingStrategy::UptoBytes(limit - size + 1);
        if !decoder.decode_blocks(&mut input, enough).map_err(io::Error::other)? {
            return Ok(limit + 1);
        }
        size += decoder.read_to_end(out)?;
    }
    Ok(size)
}
