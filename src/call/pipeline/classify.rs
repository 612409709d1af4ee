//! Makes an envelope of any source.

use std::error::Error;

use http::response::Parts;
use tonic::{Code, Status};

use crate::{
    call::{
        context::Call,
        headers,
        source::{BoxError, Source},
    },
    model::{Envelope, Http, NewIssue, http as codes},
    status::Failure,
};

pub(super) fn classify(call: &Call, source: Source) -> Failure {
    match source {
        Source::Envelope(envelope) => envelope.into(),
        Source::Error(error) => of_error(call, error),
        Source::Trailers(mut fields, original) => {
            headers::take_transport(&mut fields);
            of_status(call, &headers::into_status(*fields, original))
        }
        Source::Http(answer) => of_http(*answer),
    }
}

fn of_error(call: &Call, error: BoxError) -> Failure {
    let chain = || std::iter::successors(Some(&*error as &dyn Error), |&error| error.source());
    if chain().any(|error| error.is::<tower::load_shed::error::Overloaded>()) {
        Envelope::from(codes::SERVICE_UNAVAILABLE).into()
    } else if chain().any(|error| error.is::<tower::timeout::error::Elapsed>()) {
        Envelope::from(codes::GATEWAY_TIMEOUT).into()
    } else {
        match error.downcast::<Envelope>() {
            Ok(envelope) => (*envelope).into(),
            Err(error) => of_status(call, &Status::from_error(error)),
        }
    }
}

/// The answer's headers are kept, as metadata.
fn of_http(mut answer: Parts) -> Failure {
    let by_status = || NewIssue::<Http>::new(codes::for_status(answer.status.as_u16())).into();
    let mut envelope = answer.extensions.remove::<Envelope>().unwrap_or_else(by_status);
    let delay = headers::take_retry_after(&mut answer.headers);
    envelope.set_retry_after(delay.or(envelope.retry_after()));
    headers::take_transport(&mut answer.headers);
    headers::remove_hop_by_hop(&mut answer.headers);
    Failure { metadata: answer.headers, ..envelope.into() }
}

fn of_status(call: &Call, status: &Status) -> Failure {
    let failure = Failure::whole(status);
    match root_cause(call, status, &failure) {
        Some(envelope) => Failure { envelope, message: None, foreign: None, ..failure },
        None => failure,
    }
}

/// A status may be no more than the echo of a bad request body, or of the deadline.
fn root_cause(call: &Call, status: &Status, failure: &Failure) -> Option<Envelope> {
    let rejection = call.take_rejection();
    if failure.foreign.is_none() {
        // The rejection is the same, and has lost nothing to a budget.
        let summary = |envelope: &Envelope| (envelope.layer(), envelope.summary());
        return rejection.filter(|own| {
            own.first() == failure.envelope.first() && summary(own) == summary(&failure.envelope)
        });
    }
    match status.code() {
        Code::Unauthenticated | Code::PermissionDenied => None,
        _ if rejection.is_some() => rejection,
        // On a busy machine, a timer further in can get its turn before ours.
        Code::Unavailable | Code::Cancelled if call.is_overdue() => {
            Some(codes::GATEWAY_TIMEOUT.into())
        }
        Code::Internal if is_from_a_decoder(status) => {
            call.api().schema().inspect(call.input()?, &call.message()?).err()
        }
        _ => None,
    }
}

/// How the decoders of tonic, grpcio, grpc-go, grpc-java and grpc-js complain.
fn is_from_a_decoder(status: &Status) -> bool {
    let complaints = ["decode Protobuf", "eserializing", "unmarshal", "protobuf byte sequence"];
    complaints.iter().any(|complaint| status.message().contains(complaint))
}
