//! What a listener gives each request to.

use std::{
    convert::Infallible,
    sync::{Arc, PoisonError, RwLock},
};

use futures_util::{FutureExt, TryFutureExt, future::BoxFuture};
use http::{Request, Response, header, request::Parts};
use tokio_rustls::TlsAcceptor;
use tonic::body::Body;
use tower::Service;

use super::{
    access::Entry,
    admin::Admin,
    forwarded::{self, Forwarding, Peer},
    stack::Stacks,
};

const COMPRESSOR_BYTES: usize = 384 << 10;

/// What a reload replaces.
pub(super) struct Loaded {
    pub stacks: Stacks,
    pub tls: Option<TlsAcceptor>,
    pub forwarding: Forwarding,
    pub has_access_log: bool,
}

pub(super) struct Front {
    pub admin: Arc<Admin>,
    /// `false` where another listener serves the admin's paths.
    is_admin: bool,
    /// `None` on the admin's own listener.
    loaded: RwLock<Option<Loaded>>,
}

impl Front {
    pub fn new(admin: Arc<Admin>, is_admin: bool) -> Arc<Self> {
        Arc::new(Self { admin, is_admin, loaded: RwLock::default() })
    }

    pub fn tls(&self) -> Option<TlsAcceptor> {
        self.loaded.read().unwrap_or_else(PoisonError::into_inner).as_ref()?.tls.clone()
    }

    /// What the stack may hold for this call, beyond what it does for any.
    pub fn extra_bytes(&self, request: &Parts) -> usize {
        let loaded = || self.loaded.read().unwrap_or_else(PoisonError::into_inner);
        let compresses = request.headers.contains_key(header::ACCEPT_ENCODING)
            && loaded().as_ref().is_some_and(|loaded| loaded.stacks.compress);
        if compresses { COMPRESSOR_BYTES } else { 0 }
    }

    pub fn replace(&self, loaded: Loaded) {
        *self.loaded.write().unwrap_or_else(PoisonError::into_inner) = Some(loaded);
    }

    pub fn call(
        &self,
        request: Request<Body>,
        peer: &Peer,
    ) -> BoxFuture<'static, Result<Response<Body>, Infallible>> {
        let (mut head, body) = request.into_parts();
        let page = Admin::page(&head).filter(|_| self.is_admin);
        let loaded = self.loaded.read().unwrap_or_else(PoisonError::into_inner);
        if let (Some(loaded), None) = (&*loaded, page) {
            forwarded::amend(&mut head, peer, &loaded.forwarding);
            let (mut stack, is_grpc_web) = loaded.stacks.choose(&mut head);
            let entry =
                loaded.has_access_log.then(|| Entry::start(&mut head, peer.socket, is_grpc_web));
            // Nothing in a stack ever has to wait until it is ready.
            let response = stack.call(Request::from_parts(head, body));
            return match entry {
                Some(entry) => {
                    response.inspect_ok(move |it| entry.note_answer(it.status())).boxed()
                }
                None => response,
            };
        }
        let admin = self.admin.clone();
        async move { Ok(admin.answer(page).await.map(Body::new)) }.boxed()
    }
}
