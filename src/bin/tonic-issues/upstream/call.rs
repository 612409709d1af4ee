//! One try of a call, on one backend.

use std::{future::poll_fn, pin::Pin, sync::Arc, task::Poll, time::Duration};

use bytes::Bytes;
use h2::{Reason, SendStream, client::ResponseFuture};
use http::Response;
use tokio::time::{Instant, timeout};
use tonic::{Status, body::Body};
use tonic_issues::http as codes;

use super::{
    backend::Backend,
    download::{Direct, Pumped},
    pool::{Lane, Slot},
    request::{Kind, Outgoing},
    status,
    upload::Upload,
};

/// How long a call that its caller has left waits until it can be reset without harm. An upstream
/// that is silent for longer is frozen.
const MAX_RESET_DELAY: Duration = Duration::from_secs(15);
const RESET_CHECK: Duration = Duration::from_millis(100);
/// How many new connections may turn out to take no calls, before the upstream is to blame.
const MAX_FALSE_STARTS: usize = 8;

/// A failure says whether the upstream may have the request. Only one that it certainly lacks is
/// sent again, or given a status that clients try again.
pub(super) enum Failure {
    /// No connection could be made.
    Unreachable(Status),
    /// The upstream has said that it did not take the call.
    Declined(Status),
    /// It was closing the connection while the request was on its way.
    Crossed(Status),
    Final(Status),
}

pub(super) async fn attempt(
    backend: &Backend,
    call: &Outgoing,
    upload: &mut Upload,
) -> Result<Response<Body>, Failure> {
    let (response, mut stream, slot) = send(backend, call).await?;
    upload.start(&mut stream);

    let (response, stream, slot) =
        Unanswered(Some((response, stream, slot)), upload.reset_reason())
            .answer(upload, call.lane())
            .await?;
    let (parts, incoming) = response.into_parts();
    if let Some(status) = status::of_plain_answer(&parts).filter(|_| call.kind != Kind::Http) {
        return Err(Failure::Final(status));
    }
    let body = match call.kind == Kind::Unary || incoming.is_end_stream() {
        true => Body::new(Direct { stream: incoming, _slot: slot }),
        false => Body::new(Pumped::new(incoming, stream, upload.commit(), slot, call.kind)),
    };
    Ok(Response::from_parts(parts, body))
}

/// Sends the headers. A connection that has stopped taking calls is passed over, and that is no try.
async fn send(backend: &Backend, call: &Outgoing) -> Result<Sent, Failure> {
    let mut false_starts = 0..MAX_FALSE_STARTS;
    loop {
        let slot =
            backend.pool.slot(call.lane()).ok_or_else(|| Failure::Declined(status::full()))?;
        let mut sender = slot.connection.life().sender();
        if sender.is_none() {
            let opened = Box::pin(slot.connection.opened()).await;
            opened.map_err(|error| Failure::Unreachable(status::unavailable(error)))?;
            let mut life = slot.connection.life();
            life.catch_up();
            if !life.is_ready() && false_starts.next().is_none() {
                let error = std::io::Error::other("it closes each connection at once");
                return Err(Failure::Unreachable(status::unavailable(Arc::new(error))));
            }
            sender = life.sender();
        }
        let Some(mut sender) = sender else { continue };
        let overdue = || Failure::Final(codes::GATEWAY_TIMEOUT.into());
        match sender.send_request(call.to(&backend.origin).ok_or_else(overdue)?, false) {
            Ok((response, stream)) => return Ok((response, stream, slot)),
            Err(error) => {
                slot.connection.life().drain();
                if !error.is_go_away() && !error.is_io() {
                    return Err(Failure::Declined(status::unavailable(Arc::new(error))));
                }
            }
        }
    }
}

type Sent = (ResponseFuture, SendStream<Bytes>, Slot);

/// A stream that waits for its response's headers. Dropping it resets the call.
struct Unanswered(Option<Sent>, Reason);

impl Unanswered {
    async fn answer(
        mut self,
        upload: &mut Upload,
        lane: Lane,
    ) -> Result<(Response<h2::RecvStream>, SendStream<Bytes>, Slot), Failure> {
        let outcome = poll_fn(|cx| {
            let Some((response, stream, slot)) = &mut self.0 else { return Poll::Pending };
            let failure = upload.poll_failure(stream, slot, cx);
            self.1 = upload.reset_reason();
            match failure {
                Poll::Ready(status) => Poll::Ready(Err(Failure::Final(status))),
                Poll::Pending => Pin::new(response).poll(cx).map(Ok),
            }
        });
        let outcome = outcome.await?;
        let (_, stream, slot) =
            self.0.take().ok_or_else(|| Failure::Final(Status::cancelled("")))?;
        let mut life = slot.connection.life();
        let response = outcome.map_err(|error| {
            if !error.is_reset() {
                life.drain();
            }
            of_error(error, lane)
        })?;
        life.has_spoken = true;
        life.resets.note_answer(response.body().stream_id());
        drop(life);
        Ok((response, stream, slot))
    }
}

/// RFC 9113, 8.7. h2 gives a GOAWAY as the error only of the streams after the last one that it names.
fn of_error(error: h2::Error, lane: Lane) -> Failure {
    match error.reason().filter(|_| error.is_remote()) {
        Some(Reason::REFUSED_STREAM) => Failure::Declined(status::unavailable(Arc::new(error))),
        // Servers have no one way to say that headers are too large.
        Some(
            Reason::ENHANCE_YOUR_CALM
            | Reason::COMPRESSION_ERROR
            | Reason::FRAME_SIZE_ERROR
            | Reason::PROTOCOL_ERROR,
        ) if lane == Lane::LargeHeaders => Failure::Final(status::headers_too_large()),
        Some(_) if error.is_go_away() => Failure::Crossed(status::unavailable(Arc::new(error))),
        _ => Failure::Final(status::of_error(error)),
    }
}

impl Drop for Unanswered {
    fn drop(&mut self) {
        let Some((mut response, mut stream, slot)) = self.0.take() else { return };
        let (id, reason) = (response.stream_id(), self.1);
        if slot.may_reset(id) {
            return stream.send_reset(reason);
        }
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        runtime.spawn(async move {
            let start = Instant::now();
            while timeout(RESET_CHECK, &mut response).await.is_err()
                && !slot.may_reset(id)
                && start.elapsed() < MAX_RESET_DELAY
            {}
            stream.send_reset(reason);
        });
    }
}
