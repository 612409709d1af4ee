//! Who hears of a call: its span and the user's hooks. There is one observer for each call, however
//! many of our parts serve it, so each hook runs once.

use std::{
    mem,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use http::{Extensions, HeaderMap};
use tracing::Span;

use super::{
    panics,
    protocol::{Protocol, RpcSystem},
    span,
};
use crate::{
    api::{Api, StartedCall, hooks::OnEnd},
    model::{Envelope, http as codes},
    registry::Registry,
    schema::Method,
};

/// What a failure is the failure of, which decides who is told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    /// A call: the log, the span and the hooks.
    Call,
    /// An item of a response, in a call that goes on: the log.
    Item,
    /// A message given to `validate`: no one yet, since it may still become a call's failure.
    Message,
}

pub(crate) struct Observer {
    subject: Subject,
    span: Span,
    rpc_system: RpcSystem,
    /// The request's, kept only if an `on_failure` hook will ask for them.
    headers: Option<Box<HeaderMap>>,
    /// What the `on_call` hooks returned, until the call ends.
    on_end: Mutex<Vec<OnEnd>>,
    /// A success has come whole. With neither that nor a failure, the caller has left.
    has_succeeded: AtomicBool,
}

impl Observer {
    /// Opens the span, and runs the `on_call` hooks.
    pub fn start(
        api: &Api,
        protocol: &Protocol,
        method: Option<&Method>,
        headers: &HeaderMap,
        extensions: &Extensions,
    ) -> Self {
        let span = match protocol.rpc_system {
            Some(system) if api.settings().spans => {
                span::new(system, method, protocol.is_validate_only)
            }
            _ => Span::none(),
        };
        let mut on_end = Vec::new();
        for hook in &api.hooks().on_call {
            let started = StartedCall {
                method: method.map(|method| method.path.as_str()),
                headers,
                extensions,
                protocol: protocol.name,
                span: &span,
                is_validate_only: protocol.is_validate_only,
            };
            on_end.extend(panics::in_hook(|| hook(&started)));
        }
        let has_failure_hooks = !api.hooks().on_failure.is_empty();
        Self {
            subject: Subject::Call,
            span,
            rpc_system: protocol.rpc_system.unwrap_or(RpcSystem::Grpc),
            headers: has_failure_hooks.then(|| Box::new(headers.clone())),
            on_end: Mutex::new(on_end),
            has_succeeded: AtomicBool::new(false),
        }
    }

    /// For a failure that is no call's. It has no span, and runs no hook.
    pub fn apart(subject: Subject) -> Self {
        Self {
            subject,
            span: Span::none(),
            rpc_system: RpcSystem::Grpc,
            headers: None,
            on_end: Mutex::default(),
            has_succeeded: AtomicBool::new(false),
        }
    }

    pub fn subject(&self) -> Subject {
        self.subject
    }

    pub fn span(&self) -> &Span {
        &self.span
    }

    /// `None` unless there are `on_failure` hooks to run.
    pub fn headers(&self) -> Option<&HeaderMap> {
        self.headers.as_deref()
    }

    /// The hooks hear of a success when the call is dropped, since the gateway may yet fail to print it.
    pub fn note_success(&self) {
        self.has_succeeded.store(true, Relaxed);
    }

    /// Notes a success that has ended with gRPC's own status.
    pub fn note_ok_status(&self) {
        span::record_success(&self.span);
        self.note_success();
    }

    pub fn record_on_span(&self, envelope: &Envelope, codes: &Registry) {
        // With no span of its own, the user's gets the attributes that it has declared.
        if self.span.is_none() {
            span::record_failure(&Span::current(), self.rpc_system, envelope, codes);
        } else {
            span::record_failure(&self.span, self.rpc_system, envelope, codes);
        }
    }

    /// Runs what the `on_call` hooks returned, unless that has been done.
    pub fn end_with(&self, envelope: &Envelope) {
        let hooks = mem::take(&mut *self.on_end.lock().unwrap_or_else(PoisonError::into_inner));
        run(hooks, Some(envelope));
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        let hooks = mem::take(self.on_end.get_mut().unwrap_or_else(PoisonError::into_inner));
        if hooks.is_empty() {
            return;
        }
        if *self.has_succeeded.get_mut() {
            run(hooks, None);
        } else {
            run(hooks, Some(&codes::CLIENT_CLOSED_REQUEST.into()));
        }
    }
}

fn run(hooks: Vec<OnEnd>, failure: Option<&Envelope>) {
    for hook in hooks {
        panics::in_hook(|| hook(failure));
    }
}
