//! The access log. A call's line is written when all who know something of it are done.
//!
//! Of what a caller sent, it has only the path of a request that is no call of a method.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use http::{StatusCode, request::Parts};
use tonic_issues::ApiBuilder;

use super::log::ACCESS;
use crate::upstream::SentTo;

const MAX_PATH_CHARS: usize = 256;

/// A request extension.
#[derive(Clone)]
pub(super) struct Entry(Arc<Mutex<Line>>);

struct Line {
    caller: SocketAddr,
    protocol: &'static str,
    method: String,
    /// That of the response's head, and that of a failure, which may come after it.
    answered: Option<u16>,
    failure: Option<(Option<u16>, String)>,
    is_validate_only: bool,
    upstream: SentTo,
    start: Instant,
}

impl Entry {
    pub fn start(request: &mut Parts, caller: SocketAddr, is_grpc_web: bool) -> Self {
        let upstream = SentTo::default();
        request.extensions.insert(upstream.clone());
        let line = Line {
            caller,
            protocol: if is_grpc_web { "grpc-web" } else { "http" },
            method: request.uri.path().chars().take(MAX_PATH_CHARS).collect(),
            answered: None,
            failure: None,
            is_validate_only: false,
            upstream,
            start: Instant::now(),
        };
        let entry = Self(Arc::new(line.into()));
        request.extensions.insert(entry.clone());
        entry
    }

    pub fn note_answer(&self, status: StatusCode) {
        self.line().answered = Some(status.as_u16());
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn observe(builder: ApiBuilder) -> ApiBuilder {
    builder.on_call(|call| {
        let entry = call.extensions().get::<Entry>().cloned();
        if let Some(mut line) = entry.as_ref().map(Entry::line) {
            call.method().into_iter().for_each(|method| method.clone_into(&mut line.method));
            line.is_validate_only = call.is_validate_only();
            if line.protocol == "http" {
                line.protocol = call.protocol();
            }
        }
        move |failure| {
            if let (Some(entry), Some(failure)) = (entry, failure) {
                let status = failure.http_status().map(|status| status.as_u16());
                entry.line().failure = Some((status, failure.first().code().to_owned()));
            }
        }
    })
}

impl Drop for Line {
    fn drop(&mut self) {
        let Self { caller, protocol, method, .. } = &*self;
        let status = self.failure.as_ref().and_then(|it| it.0).or(self.answered);
        let code = self.failure.as_ref().map(|it| it.1.as_str());
        let upstream = self.upstream.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let validate_only = self.is_validate_only.then_some(true);
        let milliseconds = self.start.elapsed().as_micros() as f64 / 1e3;
        tracing::info!(target: ACCESS, %caller, protocol, method, status, code, upstream, validate_only, milliseconds, "call");
    }
}
