//! One try of a call, on one backend.

use std::{future::poll_fn, pin::Pin, sync::Arc, task::Poll, time::Duration};

use bytes::Bytes;
use h2::{SendStream, client::ResponseFuture};
use http::{Request, Response, Uri, request::Parts};
use tokio::time::{Instant, timeout};
use tonic::{Status, body::Body};
use tonic_issues::http as codes;

use super::{
    backend::Backend,
    connection::Slot,
    download::{Direct, Pumped},
    pool::{MAX_CONNECTIONS, Unavailable},
    status,
    upload::Upload,
};

/// How long a call that its caller has left waits until it can be reset without harm. An upstream
/// that is silent for longer is frozen.
const MAX_RESET_DELAY: Duration = Duration::from_secs(15);
const RESET_CHECK: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Unary,
    ServerStream,
    /// Or a method that the schema lacks, which may be one.
    ClientStream,
    /// An ordinary HTTP request, whose answer is passed on whatever it is.
    Http,
}

pub(super) enum Failure {
    Unreachable(Status),
    /// The backend is there, and certainly did not process the call.
    Unprocessed(Status),
    Final(Status),
}

pub(super) async fn attempt(
    backend: &Backend,
    head: &Parts,
    kind: Kind,
    upload: &mut Upload,
) -> Result<Response<Body>, Failure> {
    let slot = match kind {
        Kind::Unary | Kind::ServerStream => backend.pool.shared_slot().await,
        Kind::ClientStream | Kind::Http => Box::pin(backend.pool.upload_slot()).await,
    };
    let mut slot = slot.map_err(|why| match why {
        Unavailable::Unreachable(error) => Failure::Unreachable(status::unavailable(error)),
        Unavailable::Full => {
            let issue =
                codes::SERVICE_UNAVAILABLE.detail("Every connection to the upstream is full");
            Failure::Unprocessed(
                issue.meta("limit", "upstream_connections").meta("max", MAX_CONNECTIONS).into(),
            )
        }
    })?;
    let sent = slot.send(request(&backend.origin, head));
    let (response, mut stream) =
        sent.map_err(|error| Failure::Unprocessed(status::unavailable(Arc::new(error))))?;
    upload.start(&mut stream);

    let (response, stream, slot) =
        Unanswered(Some((response, stream, slot))).answer(upload).await?;
    let (parts, incoming) = response.into_parts();
    if let Some(status) = status::of_plain_answer(&parts).filter(|_| kind != Kind::Http) {
        return Err(Failure::Final(status));
    }
    let body = match kind == Kind::Unary || incoming.is_end_stream() {
        true => Body::new(Direct { stream: incoming, _slot: slot }),
        false => {
            upload.forget();
            let upload = std::mem::replace(upload, Upload::whole(Bytes::new()));
            Body::new(Pumped::new(incoming, stream, upload, slot))
        }
    };
    Ok(Response::from_parts(parts, body))
}

fn request(origin: &Uri, head: &Parts) -> Request<()> {
    let mut uri = origin.clone().into_parts();
    uri.path_and_query = head.uri.path_and_query().cloned().or(uri.path_and_query);
    let mut request = Request::new(());
    *request.uri_mut() = Uri::from_parts(uri).unwrap_or_else(|_| origin.clone());
    *request.method_mut() = head.method.clone();
    *request.headers_mut() = head.headers.clone();
    request
}

/// A stream that waits for its response's headers. Dropping it cancels the call.
struct Unanswered(Option<(ResponseFuture, SendStream<Bytes>, Slot)>);

impl Unanswered {
    async fn answer(
        mut self,
        upload: &mut Upload,
    ) -> Result<(Response<h2::RecvStream>, SendStream<Bytes>, Slot), Failure> {
        let outcome = poll_fn(|cx| {
            let Some((response, stream, _)) = &mut self.0 else { return Poll::Pending };
            match upload.poll_failure(stream, cx) {
                Poll::Ready(status) => Poll::Ready(Err(Failure::Final(status))),
                Poll::Pending => Pin::new(response).poll(cx).map(Ok),
            }
        });
        let outcome = outcome.await?;
        let (_, stream, slot) =
            self.0.take().ok_or_else(|| Failure::Final(Status::cancelled("")))?;
        match outcome {
            Ok(response) => {
                slot.note_answer(response.body().stream_id());
                Ok((response, stream, slot))
            }
            Err(error) => {
                if !error.is_reset() {
                    slot.retire();
                }
                let failure = if status::is_unprocessed(&error) {
                    Failure::Unprocessed
                } else {
                    Failure::Final
                };
                Err(failure(status::of_error(error)))
            }
        }
    }
}

impl Drop for Unanswered {
    fn drop(&mut self) {
        let Some((mut response, mut stream, slot)) = self.0.take() else { return };
        let id = response.stream_id();
        if slot.may_reset(id) {
            return stream.send_reset(h2::Reason::CANCEL);
        }
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        runtime.spawn(async move {
            let start = Instant::now();
            while timeout(RESET_CHECK, &mut response).await.is_err()
                && !slot.may_reset(id)
                && start.elapsed() < MAX_RESET_DELAY
            {}
            stream.send_reset(h2::Reason::CANCEL);
        });
    }
}
