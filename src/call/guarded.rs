use std::{
    convert::Infallible,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::Response;
use tonic::body::Body;
use tower::Service;

use super::{
    deadline::Deadline,
    panics,
    source::{BoxError, Source},
};
use crate::model::http as codes;

/// An inner service whose errors and panics, in `poll_ready` and `call`, go to the caller.
#[derive(Debug)]
pub(crate) struct Guarded<S> {
    service: S,
    unready: Option<Source>,
}

impl<S> Guarded<S> {
    pub fn new(service: S) -> Self {
        Self { service, unready: None }
    }

    pub fn poll_ready<R>(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Infallible>>
    where
        S: Service<R, Error: Into<BoxError>>,
    {
        if self.unready.is_none() {
            self.unready = match panics::catch(|| self.service.poll_ready(cx)) {
                Ok(Poll::Pending) => return Poll::Pending,
                Ok(Poll::Ready(ready)) => ready.err().map(|error| Source::Error(error.into())),
                Err(panic) => Some(panic),
            };
        }
        Poll::Ready(Ok(()))
    }

    #[inline(always)]
    pub fn call<R>(&mut self, request: R) -> Result<S::Future, Source>
    where
        S: Service<R>,
    {
        match self.unready.take() {
            Some(source) => Err(source),
            None => panics::catch(|| self.service.call(request)),
        }
    }
}

/// A clone is asked for its own readiness.
impl<S: Clone> Clone for Guarded<S> {
    fn clone(&self) -> Self {
        Self::new(self.service.clone())
    }
}

/// Polls an inner service's future. An error, a panic or the deadline comes back as the source of a failure.
#[inline(always)]
pub(crate) fn poll_call<B, E>(
    future: Pin<&mut impl Future<Output = Result<Response<B>, E>>>,
    deadline: &mut Deadline,
    cx: &mut Context<'_>,
) -> Poll<Result<Response<Body>, Source>>
where
    B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    Poll::Ready(match panics::catch(|| future.poll(cx))? {
        Poll::Ready(Ok(response)) => Ok(response.map(Body::new)),
        Poll::Ready(Err(error)) => Err(Source::Error(error.into())),
        Poll::Pending if deadline.poll_passed(cx) => Err(codes::GATEWAY_TIMEOUT.into()),
        Poll::Pending => return Poll::Pending,
    })
}
