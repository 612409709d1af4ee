//! The builder's settings for what happens to a failure.

use std::sync::Arc;

use super::{
    builder::ApiBuilder,
    hooks::{FailedCall, StartedCall},
    settings::Protection,
};
use crate::{model::Envelope, status::EnvelopeIn};

impl ApiBuilder {
    /// Hides the text of panics, internal errors and transport errors from callers. On by default;
    /// turn it off in development only.
    pub fn mask_internal_errors(mut self, on: bool) -> Self {
        self.settings.limits.mask_internal_errors = on;
        self.given.masking = true;
        self
    }

    /// Masks the statuses that handlers return, such as `Status::internal("…")`. On by default. Turn
    /// it off if your callers read the text or the details of those: panics and
    /// [`Envelope::internal`] are still masked.
    pub fn mask_statuses(mut self, on: bool) -> Self {
        self.settings.limits.masks_statuses = if on { Protection::On } else { Protection::Off };
        self.given.masking = true;
        self
    }

    /// Where gRPC and Connect callers get the envelope. By default it is among the status's details.
    /// Where a handler's details are no `google.rpc.Status`, it is in the trailer whatever this says.
    pub fn envelope_in(mut self, place: EnvelopeIn) -> Self {
        self.settings.envelope_in = place;
        self.given.envelope_in = true;
        self
    }

    /// Answers `internal_server_error`, and says why, where an issue has a path that the request
    /// cannot have. It is for tests. Off by default, and then such a path logs one warning.
    pub fn check_paths(mut self, on: bool) -> Self {
        self.settings.checks_paths = on;
        self
    }

    /// Runs `hook` once for each failed call, on both protocols, before the answer is sent. Hooks
    /// run in the order that they were added. One that panics is logged, and the answer is still sent.
    ///
    /// ```
    /// let builder = tonic_issues::ApiBuilder::default().on_failure(|failure| {
    ///     if let Some(cause) = failure.cause() {
    ///         eprintln!("{} failed: {cause}", failure.path());
    ///     }
    ///     failure.add_meta("region", "eu-north-1");
    /// });
    /// ```
    pub fn on_failure(
        mut self,
        hook: impl Fn(&mut FailedCall<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.hooks.on_failure.push(Arc::new(hook));
        self
    }

    /// Runs `hook` when a call starts, and the closure that it returns when the call has ended,
    /// with the envelope if it failed. That is `client_closed_request` if the caller left first.
    /// This is the place for counters and timers.
    ///
    /// ```
    /// let builder = tonic_issues::ApiBuilder::default().on_call(|_| {
    ///     let start = std::time::Instant::now();
    ///     move |failure| println!("{:?}, failed: {}", start.elapsed(), failure.is_some())
    /// });
    /// ```
    pub fn on_call<End>(
        mut self,
        hook: impl Fn(&StartedCall<'_>) -> End + Send + Sync + 'static,
    ) -> Self
    where
        End: FnOnce(Option<&Envelope>) + Send + 'static,
    {
        self.hooks.on_call.push(Arc::new(move |call| Box::new(hook(call))));
        self
    }

    /// Puts the request's id into the first issue's `meta.request_id` and into the log. It is the
    /// value of this header, such as `x-request-id`, or else the trace id of `traceparent`.
    pub fn request_id(mut self, header: impl Into<String>) -> Self {
        self.request_id = Some(header.into());
        self
    }

    /// Runs each call in a `tracing` span with OpenTelemetry's attributes for RPC. Off by default.
    pub fn spans(mut self, on: bool) -> Self {
        self.settings.spans = on;
        self
    }

    /// The `WWW-Authenticate` of a 401 that has none of its own. `Bearer` by default.
    pub fn www_authenticate(mut self, challenge: impl Into<String>) -> Self {
        self.www_authenticate = Some(challenge.into());
        self
    }

    /// Says that this server is a proxy, so that every status of another service reaches the caller
    /// whole, as after [`pass_on`](crate::StatusExt::pass_on), and compression is settled with each
    /// side apart. Off by default.
    pub fn proxy(mut self, on: bool) -> Self {
        self.settings.has_handlers = !on;
        self.settings.settles_compression = on;
        self.given.proxy = true;
        self
    }
}
