//! What HTTP/1 and HTTP/2 share: one caller's connection, once it is open.

use std::{convert::Infallible, pin::Pin, sync::Arc};

use futures_util::future::BoxFuture;
use http::{Request, Response};
use tokio::io::{AsyncRead, AsyncWrite};
use tonic::body::Body;

use super::{activity::Activity, flags::Limits};
use crate::gateway::{admission::OverCapacity, forwarded::Peer, front::Front};

/// Headers up to this much over the limit are read, so that the refusal can be an envelope.
const EXCESS_HEADER_BYTES: usize = 120 << 10;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for T {}

/// It ends when the connection has closed.
pub(super) trait Conversation: Future<Output = ()> + Send {
    /// Takes no more calls, and closes after those under way.
    fn drain(self: Pin<&mut Self>);
}

pub(super) struct Caller {
    pub front: Arc<Front>,
    pub limits: Limits,
    pub peer: Peer,
    pub activity: Arc<Activity>,
    /// `false` for a connection over the cap, which is only told so.
    pub is_seated: bool,
}

impl Caller {
    pub fn call(
        &self,
        mut request: Request<Body>,
    ) -> BoxFuture<'static, Result<Response<Body>, Infallible>> {
        if !self.is_seated {
            let refusal = OverCapacity("max_connections", self.limits.max_connections);
            request.extensions_mut().insert(refusal);
        }
        self.front.call(request, &self.peer)
    }

    pub fn readable_header_bytes(&self) -> usize {
        self.limits.max_header_size.saturating_add(EXCESS_HEADER_BYTES)
    }
}
