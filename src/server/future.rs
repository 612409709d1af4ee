use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Response};
use sync_wrapper::SyncFuture;
use tonic::{Code, body::Body};

use super::{compression::Compression, response_body::ResponseBody};
use crate::{
    call::{
        BoxError, Call, Source,
        deadline::Deadline,
        guarded, headers, plain,
        response::{self, Head},
    },
    model::text,
};

type Reading = Pin<Box<dyn Future<Output = Response<Body>> + Send>>;

pin_project_lite::pin_project! {
    /// The response future of [`IssuesService`](crate::IssuesService).
    pub struct ResponseFuture<F> {
        #[pin]
        inner: Option<F>,
        // Why there is no inner future.
        refusal: Option<Source>,
        responder: Option<Responder>,
        // An ordinary route has failed, and its text is being read.
        reading: Option<SyncFuture<Reading>>,
    }
}

/// What is needed to answer the call.
struct Responder {
    call: Arc<Call>,
    deadline: Deadline,
    is_grpc: bool,
    compression: Option<Compression>,
}

impl<F> ResponseFuture<F> {
    pub(super) fn new(
        started: Result<F, Source>,
        call: Arc<Call>,
        deadline: Deadline,
        is_grpc: bool,
        compression: Option<Compression>,
    ) -> Self {
        let (inner, refusal) = match started {
            Ok(future) => (Some(future), None),
            Err(source) => (None, Some(source)),
        };
        Self {
            inner,
            refusal,
            reading: None,
            responder: Some(Responder { call, deadline, is_grpc, compression }),
        }
    }
}

impl<F, B, E> Future for ResponseFuture<F>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    type Output = Result<Response<Body>, Infallible>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        if let Some(responder) = this.responder {
            let span = responder.call.span().clone();
            let _entered = span.enter();
            let outcome = match (this.inner.as_mut().as_pin_mut(), this.refusal.take()) {
                (Some(inner), _) => ready!(guarded::poll_call(inner, &mut responder.deadline, cx)),
                (None, Some(source)) => Err(source),
                (None, None) => return Poll::Pending,
            };
            this.inner.set(None);
            match (this.responder.take(), outcome) {
                (Some(responder), Ok(response)) if responder.is_route_failure(&response) => {
                    let answer = async move { responder.fail(plain::read(response).await) };
                    *this.reading = Some(SyncFuture::new(Box::pin(answer)));
                }
                (Some(responder), Ok(response)) => {
                    return Poll::Ready(Ok(responder.answer(response)));
                }
                (Some(responder), Err(source)) => return Poll::Ready(Ok(responder.fail(source))),
                (None, _) => {}
            }
        }
        this.reading.as_mut().map_or(Poll::Pending, |answer| Pin::new(answer).poll(cx).map(Ok))
    }
}

impl Responder {
    /// Where the gateway has passed an ordinary request on, it sees to the answer too.
    fn is_for_the_gateway(&self) -> bool {
        !self.is_grpc && self.call.rest_url().is_some()
    }

    fn is_route_failure(&self, response: &Response<Body>) -> bool {
        !self.is_grpc && !self.is_for_the_gateway() && plain::is_failure(response)
    }

    fn answer(self, response: Response<Body>) -> Response<Body> {
        if self.is_for_the_gateway() {
            return response;
        }
        let (mut parts, body) = response.into_parts();
        if self.call.method().is_none() && headers::is_grpc(&parts.headers) {
            warn_of_undescribed(&self.call, &parts.headers);
        }
        let body = match Head::of(&parts) {
            Head::Open => {
                let inflater = self.compression.and_then(|it| it.settle(&mut parts.headers));
                if inflater.is_some() {
                    parts.headers.remove(http::header::CONTENT_LENGTH);
                }
                Body::new(ResponseBody::new(body, self.call, self.deadline, inflater))
            }
            Head::Failure if !response::is_finished(&self.call, &parts) => {
                return response::fail_in(&self.call, response::take_failure(&mut parts), parts);
            }
            Head::NotGrpc if self.is_grpc => return self.fail(Source::Http(parts.into())),
            _ => body,
        };
        Response::from_parts(parts, body)
    }

    #[cold]
    fn fail(self, source: Source) -> Response<Body> {
        match self.is_grpc {
            true => response::grpc_failure(&self.call, source),
            false => response::http_failure(&self.call, source),
        }
    }
}

/// Warns once that a method which the descriptors lack was served, and so with no rules.
#[cold]
fn warn_of_undescribed(call: &Call, answer: &HeaderMap) {
    use Code::{PermissionDenied, ResourceExhausted, Unauthenticated, Unavailable, Unimplemented};

    // These come for any path that a caller makes up.
    let unserved =
        [Unimplemented, Unauthenticated, PermissionDenied, Unavailable, ResourceExhausted];
    let code = answer.get(headers::STATUS).map(|code| Code::from_bytes(code.as_bytes()));
    let method = text::cut(call.name(), 256);
    if !call.api().schema().methods.is_empty()
        && !method.starts_with("/grpc.")
        && !code.is_some_and(|code| unserved.contains(&code))
        && call.api().warnings().methods.is_first(method)
    {
        tracing::warn!(target: "tonic_issues", method, "a method that the descriptors lack was served with no rules");
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
