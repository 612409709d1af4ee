use std::{
    convert::Infallible,
    fmt, future, mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Response};
use sync_wrapper::SyncFuture;
use tonic::{Code, body::Body};

use super::{
    audit::Audit,
    compression::{self, Compression},
    response_body::ResponseBody,
};
use crate::{
    call::{
        Advice, BoxError, Call, FinishedHead, InnerAnswer, ResponseReader, Source,
        deadline::Deadline,
        guarded, headers, pipeline, plain,
        response::{self, Head},
    },
    model::{Envelope, text},
};

type Failing = Pin<Box<dyn Future<Output = Response<Body>> + Send>>;

pin_project_lite::pin_project! {
    /// The response future of [`IssuesService`](crate::IssuesService).
    pub struct ResponseFuture<F> {
        #[pin]
        state: State<F>,
        call: Arc<Call>,
    }

    // tonic's timer ends a passive call by dropping this future.
    impl<F> PinnedDrop for ResponseFuture<F> {
        fn drop(this: Pin<&mut Self>) {
            Advice::give_if_overdue(&this.call);
        }
    }
}

pin_project_lite::pin_project! {
    #[project = Projection]
    enum State<F> {
        Calling {
            #[pin]
            inner: F,
            deadline: Deadline,
            compression: Option<Compression>,
        },
        // The cause may have to be read first, as an ordinary route's text does.
        Failing {
            answer: SyncFuture<Failing>,
        },
    }
}

impl<F> ResponseFuture<F> {
    pub(super) fn new(
        started: Result<F, Source>,
        call: Arc<Call>,
        deadline: Deadline,
        compression: Option<Compression>,
    ) -> Self {
        let state = match started {
            Ok(inner) => State::Calling { inner, deadline, compression },
            Err(source) => State::failing(call.clone(), future::ready(source)),
        };
        Self { state, call }
    }
}

impl<F> State<F> {
    #[cold]
    fn failing(call: Arc<Call>, source: impl Future<Output = Source> + Send + 'static) -> Self {
        let answer = async move { response::failure(&call, source.await) };
        Self::Failing { answer: SyncFuture::new(Box::pin(answer)) }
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
        let this = self.project();
        let (mut state, call) = (this.state, &*this.call);
        let _entered = call.observer().span().enter();
        loop {
            let (inner, deadline, compression) = match state.as_mut().project() {
                Projection::Calling { inner, deadline, compression } => {
                    (inner, deadline, compression)
                }
                Projection::Failing { answer } => return Pin::new(answer).poll(cx).map(Ok),
            };
            let next = match (
                ready!(guarded::poll_call(inner, deadline, cx)),
                call.protocol().inner_answer,
            ) {
                (Err(source), _) => State::failing(call.clone(), future::ready(source)),
                (Ok(response), InnerAnswer::HttpForTheGateway) => return Poll::Ready(Ok(response)),
                (Ok(response), InnerAnswer::Http) if plain::is_failure(call, &response) => {
                    State::failing(call.clone(), plain::read(response))
                }
                (Ok(response), _) => {
                    let (deadline, compression) = (mem::take(deadline), compression.take());
                    return Poll::Ready(Ok(answer(call, response, deadline, compression)));
                }
            };
            state.set(next);
        }
    }
}

fn answer(
    call: &Arc<Call>,
    response: Response<Body>,
    deadline: Deadline,
    compression: Option<Compression>,
) -> Response<Body> {
    let (mut parts, body) = response.into_parts();
    if call.method().is_none() && headers::is_grpc(&parts.headers) {
        warn_of_undescribed(call, &parts.headers);
    }
    compression::list_our_own(call, &mut parts.headers);
    let is_stream = call.method().is_some_and(|method| method.server_streaming);
    let body = match Head::of(&parts) {
        // The handler has swallowed a refusal. A stream of responses still gets to send its answers
        // to the messages before the bad one, and fails where it ends.
        Head::Open if call.method().is_some() && !is_stream && call.handoff().is_refused() => {
            return response::failure(call, Source::Refused);
        }
        Head::Success if call.handoff().is_refused() => {
            return response::failure(call, Source::Refused);
        }
        Head::Open => {
            let inflater = compression.and_then(|it| it.settle(&mut parts.headers));
            if inflater.is_some() {
                parts.headers.remove(http::header::CONTENT_LENGTH);
            }
            // Only a stream fails in its trailers as a rule, so no other call pays for this.
            let nested = is_stream.then(|| parts.extensions.insert(call.clone())).flatten();
            let nested = nested.filter(|inner| inner.api().is(call.api()));
            let audit = Audit::of(call, &parts.headers);
            let reader = ResponseReader::new(body, deadline, inflater);
            Body::new(ResponseBody::new(reader, call.clone(), nested, audit))
        }
        Head::Failure if !FinishedHead::is_on(call.api(), &parts) => {
            return response::finish(call, parts);
        }
        Head::NotGrpc if call.protocol().inner_answer == InnerAnswer::Grpc => {
            if !call.is_passive() || parts.extensions.get::<Envelope>().is_some() {
                return response::failure(call, Source::Http(parts.into()));
            }
            // The log and the hooks hear of the failure, and the caller gets the answer as it is.
            pipeline::run(call, Source::Http(parts.clone().into()));
            body
        }
        Head::Failure => body,
        Head::Success | Head::NotGrpc => {
            call.observer().note_success();
            body
        }
    };
    Response::from_parts(parts, body)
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
