//! Makes an envelope of any source.

use std::error::Error;

use http::{HeaderMap, header, response::Parts};
use tonic::{Code, Status};

use crate::{
    call::{
        advice::Advice,
        context::Call,
        headers, inflate,
        latest_message::Kept,
        refusal,
        source::{BoxError, Source},
    },
    model::{Envelope, Http, NewIssue, Origin, cause::Cause, http as codes},
    render::BEARER,
    status::{Failure, guess},
    wire::frames,
};

/// `Router::layer` runs after axum has routed, so a call that the gateway renames there finds nothing.
const NO_SERVICE: &str = "No service takes this call: add it to the server, and put GatewayLayer around the router and not in Router::layer";

pub(super) fn classify(call: &Call, source: Source) -> Failure {
    // A refused request body is why the call failed, whatever the handler made of the refusal: it may
    // have passed it on, wrapped it in an error of its own, or unwrapped it and panicked. Only a failure
    // of auth goes first, so that a stranger learns nothing of the rules from a layer that reads the
    // body to check its signature.
    if let Some(mut refusal) = call.handoff().take_refusal()
        && !source.is_about_auth()
    {
        refusal.metadata.extend(source.into_metadata());
        return refusal;
    }
    match source {
        Source::Envelope(envelope) => Failure::ours(envelope),
        Source::Error(error) => of_error(call, error),
        Source::Headers(fields, original) => of_fields(call, *fields, original),
        Source::Trailers(fields, causes) => with_cause(of_fields(call, *fields, None), causes),
        Source::Route(answer, text) => of_route(*answer, text),
        Source::Http(answer) => of_http(*answer),
        Source::NoStatus(_) => {
            Failure::ours(inflate::bad_response("The response ended with no status"))
        }
        Source::Item(status) => of_item(call, &status),
        // Its refusal has been taken above, unless another part has ended the call with it already.
        Source::Refused => Failure::ours(codes::BAD_REQUEST),
    }
}

fn of_fields(call: &Call, mut fields: HeaderMap, original: Option<Status>) -> Failure {
    // Trailers have a date only if they were made of another response's headers.
    let was_received =
        original.as_ref().is_some_and(guess::was_received) || fields.contains_key(header::DATE);
    headers::take_transport(&mut fields);
    let status = headers::into_status(fields, original);
    let mut failure = of_status(call, &status);
    if was_received && failure.envelope.origin() == Origin::HERE {
        failure.envelope.set_origin(Origin::ELSEWHERE);
    }
    // Another service's envelope stays where that service has put it.
    if was_received && call.is_passive() && call.settings().keeps_statuses {
        failure.untouched = Some(status);
    }
    failure
}

fn with_cause(mut failure: Failure, causes: Vec<Cause>) -> Failure {
    let error_id = failure.envelope.first().meta().get("error_id").and_then(|id| id.as_str());
    if let Some(cause) = causes.into_iter().find(|cause| cause.error_id() == error_id) {
        failure.envelope.set_cause(cause);
    }
    failure
}

fn of_error(call: &Call, error: BoxError) -> Failure {
    if call.is_passive() {
        return as_tonic_would(call, error);
    }
    let chain = || std::iter::successors(Some(&*error as &dyn Error), |&error| error.source());
    if chain().any(|error| error.is::<tower::load_shed::error::Overloaded>()) {
        Failure::ours(codes::SERVICE_UNAVAILABLE)
    } else if chain().any(|error| error.is::<tower::timeout::error::Elapsed>()) {
        Failure::ours(codes::GATEWAY_TIMEOUT)
    } else {
        match Envelope::within(&*error).filter(|_| !error.is::<Status>()) {
            Some(envelope) => envelope.into(),
            None => of_status(call, &Status::from_error(error)),
        }
    }
}

/// tonic answers an error that it can make a status of, and resets the stream for any other. Clients
/// report that as INTERNAL, and so it is treated as a panic is.
fn as_tonic_would(call: &Call, error: BoxError) -> Failure {
    match Status::try_from_error(error) {
        Ok(status) => of_status(call, &status),
        Err(error) => match Envelope::within(&*error) {
            Some(envelope) => envelope.into(),
            None => Failure::ours(Envelope::internal(error)),
        },
    }
}

/// The answer's headers are kept, as metadata.
fn of_http(mut answer: Parts) -> Failure {
    // An envelope's own response has the default challenge, which the setting is to replace.
    if answer.extensions.get::<Envelope>().is_some()
        && answer.headers.get(header::WWW_AUTHENTICATE) == Some(&BEARER)
    {
        answer.headers.remove(header::WWW_AUTHENTICATE);
    }
    let is_ours = answer.extensions.get::<Envelope>().is_none();
    let by_status = || NewIssue::<Http>::new(codes::for_status(answer.status.as_u16())).into();
    let mut envelope = answer.extensions.remove::<Envelope>().unwrap_or_else(by_status);
    let delay = headers::take_retry_after(&mut answer.headers);
    envelope.set_retry_after(delay.or(envelope.retry_after()));
    headers::take_transport(&mut answer.headers);
    headers::remove_hop_by_hop(&mut answer.headers);
    let mut failure = Failure { is_ours, ..Failure::from(envelope) };
    failure.metadata.extend(answer.headers);
    failure
}

/// An ordinary route keeps its HTTP status, and its text is masked as a bare status's would be.
fn of_route(answer: Parts, text: String) -> Failure {
    let status = answer.status;
    let mut failure = of_http(answer);
    failure.envelope.set_http_status(status.as_u16());
    if !text.is_empty() && Some(text.as_str()) != status.canonical_reason() {
        failure.foreign = Some(Status::new(failure.envelope.grpc_code(), &text));
        failure.envelope.first_mut().set_detail(text);
    }
    failure
}

/// A `google.rpc.Status` has no place for metadata or opaque details, so they must not take the
/// envelope's room.
fn of_item(call: &Call, status: &Status) -> Failure {
    let failure = of_status(call, status);
    Failure { untouched: None, own_bytes: None, metadata: HeaderMap::new(), ..failure }
}

fn of_status(call: &Call, status: &Status) -> Failure {
    let mut failure = Failure::whole(status);
    if failure.foreign.is_none() {
        return failure;
    }
    match root_cause(call, status) {
        Some(_) if call.is_passive() => Advice::CAUSE.give(call, None),
        // An envelope that was made of a status is that status again, and is masked as it would be.
        Some(envelope) if envelope.original().is_some() => return envelope.into(),
        Some(envelope) => {
            let message = refusal::size_message(call, &envelope);
            let (foreign, own_bytes) = (None, None);
            return Failure { message, envelope, foreign, own_bytes, is_ours: true, ..failure };
        }
        None => {}
    }
    if call.settings().keeps_statuses {
        failure.untouched = Some(status.clone());
    }
    failure
}

/// A status with no envelope may be no more than the echo of a bad message, or of the deadline.
fn root_cause(call: &Call, status: &Status) -> Option<Envelope> {
    match status.code() {
        // The code would mean 429 or 400, though neither waiting nor another request is sure to help.
        code if guess::is_response_too_large(status) => {
            Some(codes::INTERNAL_SERVER_ERROR.grpc(code).detail(status.message()).into())
        }
        // `Status::from_error` makes this of an error that it does not know.
        Code::Unknown => Envelope::within(status.source()?),
        // On a busy machine, a timer further in can get its turn before ours.
        Code::Unavailable | Code::Cancelled if call.is_overdue() => {
            Some(codes::GATEWAY_TIMEOUT.into())
        }
        Code::Unimplemented if status.message().is_empty() && is_unread(call) => {
            Some(codes::NOT_IMPLEMENTED.detail(NO_SERVICE).into())
        }
        Code::Internal if guess::is_from_a_decoder(status) => undecodable(call, status),
        _ => None,
    }
}

/// Why the request cannot be decoded, if it is the request that a decoder's complaint is about. A
/// handler may have failed to decode something else.
fn undecodable(call: &Call, complaint: &Status) -> Option<Envelope> {
    let (schema, input) = (call.api().schema(), call.input()?);
    match call.latest_message().get() {
        Kept::Frames(kept) => {
            frames::messages(&kept).find_map(|message| schema.inspect(input, message).err())
        }
        Kept::Large(_) if guess::is_from_prost_about(complaint, input.descriptor.name()) => {
            let detail = format!("The request is not a valid {}", input.descriptor.full_name());
            Some(codes::BAD_REQUEST.detail(detail).into())
        }
        Kept::Large(_) | Kept::Nothing => None,
    }
}

fn is_unread(call: &Call) -> bool {
    call.protocol().is_transcoded
        && call.settings().has_handlers
        && call.latest_message().get() == Kept::Nothing
}
