//! What the parts that serve one call have to share.

use std::{
    mem,
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use http::{Extensions, HeaderMap, HeaderValue, Uri, header};
use tokio::time::Instant;
use tonic::Status;
use tracing::Span;

use super::{
    deadline::Deadline,
    headers::{self, Signature},
    panics,
    protocol::Protocol,
    request_id,
    source::{Finished, Rejection},
    span,
};
use crate::{
    api::{Api, Settings, StartedCall, UNCOUNTED_BYTES, hooks::OnEnd},
    model::{Envelope, http as codes},
    schema::{Message, MessageId, Method, findings::Findings},
    status::Failure,
    wire::frames::HEADER,
};

/// The gateway hands it to the layer as a request extension, which no caller can forge.
pub(crate) struct Call {
    api: Api,
    method: Option<usize>,
    input: Option<MessageId>,
    /// The URL, where the method does not tell it: a REST call's, or an unknown method's.
    uri: Option<Uri>,
    protocol: Protocol,
    /// The caller is to see what the server would have given with no layer.
    is_passive: bool,
    language: Option<HeaderValue>,
    request_id: Option<String>,
    /// Kept only if a hook will ask for them.
    headers: Option<Box<HeaderMap>>,
    span: Span,
    deadline: OnceLock<Instant>,
    /// The layer is in the stack, so rules apply.
    has_layer: AtomicBool,
    /// A success has come whole. With neither that nor a failure, the caller has left.
    has_succeeded: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The latest request message, for `attach_path` and to explain a decoder's refusal.
    message: Option<Bytes>,
    stage: Stage,
    on_end: Vec<OnEnd>,
}

/// How far a failure has come on its way out, where tonic stands between two of our parts.
#[derive(Default)]
enum Stage {
    #[default]
    Sound,
    /// The request body has told its reader why it ends.
    Rejected(Box<Rejection>),
    /// The layer has written the failure into trailers.
    Finished(Box<(Finished, Signature)>),
}

impl Call {
    pub fn new(
        api: &Api,
        protocol: Protocol,
        method: Option<&Method>,
        uri: &Uri,
        headers: &HeaderMap,
        extensions: &Extensions,
    ) -> Self {
        let (settings, hooks) = (api.settings(), api.hooks());
        let is_validate_only = protocol.is_validate_only();
        let span = match settings.spans && protocol != Protocol::Unmatched {
            true => span::new(method, is_validate_only),
            false => Span::none(),
        };
        let mut state = State::default();
        for hook in &hooks.on_call {
            let started = StartedCall {
                method: method.map(|it| it.path.as_str()),
                headers,
                extensions,
                protocol: protocol.name(),
                span: &span,
                is_validate_only,
            };
            state.on_end.extend(panics::in_hook(|| hook(&started)));
        }
        let mut call = Self::apart(api, method, method.map(|it| it.input), headers);
        call.uri = (method.is_none() || matches!(protocol, Protocol::Rest(_))).then(|| uri.clone());
        call.headers = (!hooks.on_failure.is_empty()).then(|| headers.clone().into());
        call.is_passive = !protocol.is_transcoded() && api.passive_settings_of(None).is_some();
        (call.protocol, call.span, call.state) = (protocol, span, state.into());
        call
    }

    /// Stands for a call where a failure is finished outside the layer. No hook hears of it.
    #[inline(always)]
    pub fn apart(
        api: &Api,
        method: Option<&Method>,
        input: Option<MessageId>,
        headers: &HeaderMap,
    ) -> Self {
        let request_id = api.settings().request_id.as_ref();
        Self {
            api: api.clone(),
            method: method.map(|method| method.index),
            input,
            uri: None,
            protocol: Protocol::Grpc,
            is_passive: false,
            language: api.messages().has_languages().then(|| language(headers)).flatten(),
            deadline: OnceLock::new(),
            request_id: request_id.and_then(|name| request_id::of(headers, name)),
            headers: None,
            span: Span::none(),
            has_layer: false.into(),
            has_succeeded: false.into(),
            state: Mutex::default(),
        }
    }

    pub fn api(&self) -> &Api {
        &self.api
    }

    pub fn settings(&self) -> &Settings {
        match self.api.passive_settings_of(self.method) {
            Some(passive) if self.is_passive => passive,
            _ => self.api.settings_of(self.method),
        }
    }

    pub fn is_passive(&self) -> bool {
        self.is_passive
    }

    pub fn takes_one_message(&self) -> bool {
        self.method().is_some_and(|method| !method.client_streaming)
    }

    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    pub fn method(&self) -> Option<&Method> {
        self.api.schema().methods.get(self.method?)
    }

    /// The type of the request.
    pub fn input(&self) -> Option<&Message> {
        self.input.map(|id| self.api.schema().message(id))
    }

    /// The method's path, or else the URL's.
    pub fn name(&self) -> &str {
        match self.method() {
            Some(method) => method.path.as_str(),
            None => self.uri.as_ref().map_or("", Uri::path),
        }
    }

    /// The path that the caller asked for.
    pub fn url_path(&self) -> &str {
        self.uri.as_ref().map_or(self.name(), Uri::path)
    }

    pub fn request_id(&self) -> Option<&str> {
        self.request_id.as_deref()
    }

    pub fn headers(&self) -> Option<&HeaderMap> {
        self.headers.as_deref()
    }

    pub fn span(&self) -> &Span {
        &self.span
    }

    /// A REST call's path, without its verb, and its query.
    pub fn rest_url(&self) -> Option<(&str, &str)> {
        let uri = self.uri.as_ref()?;
        let path = match self.protocol {
            Protocol::Rest(rest) => uri.path().get(..rest.path_len)?,
            Protocol::Unmatched => uri.path(),
            _ => return None,
        };
        Some((path, uri.query().unwrap_or_default()))
    }

    pub fn is_validate_only(&self) -> bool {
        self.protocol.is_validate_only()
    }

    pub fn accept_language(&self) -> &str {
        self.language.as_ref().and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// The request's deadline. Where the default applies, it is written into the headers.
    pub fn start_deadline(&self, headers: &mut HeaderMap) -> Deadline {
        let default = self.settings().default_timeout;
        let deadline = Deadline::start(
            headers,
            default.filter(|_| self.method().is_some_and(Method::is_unary)),
            self.settings().max_timeout,
        );
        if let Some(at) = deadline.at() {
            self.deadline.get_or_init(|| at);
        }
        // When passive, the deadline that a caller has asked for is tonic's to keep.
        if self.is_passive && !deadline.is_from_a_setting() {
            return Deadline::default();
        }
        deadline
    }

    pub fn is_overdue(&self) -> bool {
        self.deadline.get().is_some_and(|at| Instant::now() >= *at)
    }

    /// Whether a layer with this API can go on with the call, and notes that one does.
    pub fn enter_layer(&self, api: &Api, method: Option<&Method>) -> bool {
        let is_same = self.api.is(api) && self.method == method.map(|method| method.index);
        if is_same {
            self.has_layer.store(true, Relaxed);
        }
        is_same
    }

    pub fn has_layer(&self) -> bool {
        self.has_layer.load(Relaxed)
    }

    pub fn set_message(&self, message: Bytes) {
        self.state().message = Some(message);
    }

    pub fn message(&self) -> Option<Bytes> {
        self.state().message.clone()
    }

    pub fn holds_a_large_message(&self) -> bool {
        let is_counted = |message: &Bytes| message.len() + HEADER > UNCOUNTED_BYTES;
        self.api.memory().is_some() && self.state().message.as_ref().is_some_and(is_counted)
    }

    /// Gives the message's room in the budget back. A later failure is explained without it.
    pub fn release_message(&self) {
        if self.holds_a_large_message() {
            self.state().message = Some(Bytes::new());
        }
    }

    /// Reports what was wrong with a request's JSON, with its broken rules if the layer is there.
    pub fn check(&self, method: &Method, bytes: &[u8], findings: Findings) -> Result<(), Envelope> {
        let schema = self.api.schema();
        match self.has_layer() || self.is_validate_only() {
            true => self.api.rules().check(schema, method, bytes, findings),
            false => findings.into_result(schema, schema.message(method.input)),
        }
    }

    pub fn set_rejection(&self, failure: Failure, status: Status) {
        if let stage @ (Stage::Sound | Stage::Rejected(_)) = &mut self.state().stage {
            *stage = Stage::Rejected(Box::new(Rejection { failure, status }));
        }
    }

    /// The rejection, if the status that was made for it is final and `is_echo` knows it again.
    pub fn take_echoed(&self, is_echo: impl FnOnce(&Status) -> bool) -> Option<Box<Rejection>> {
        let is_echoed = match &self.state().stage {
            Stage::Rejected(own) => own.is_final() && is_echo(&own.status),
            _ => false,
        };
        is_echoed.then(|| self.take_rejection())?
    }

    /// Whether the request body has been refused, and the call has not yet failed for it.
    pub fn has_rejection(&self) -> bool {
        matches!(self.state().stage, Stage::Rejected(_))
    }

    pub fn take_rejection(&self) -> Option<Box<Rejection>> {
        match mem::take(&mut self.state().stage) {
            Stage::Rejected(rejection) => Some(rejection),
            _ => None,
        }
    }

    /// Trailers have no extensions, so their failure reaches what is further out through the call.
    pub fn set_finished(&self, finished: Finished, trailers: &HeaderMap) {
        self.state().stage = Stage::Finished(Box::new((finished, Signature::of(trailers))));
    }

    /// `None` if a layer between the two has written another status since.
    pub fn take_finished(&self, trailers: &HeaderMap) -> Option<Finished> {
        let stage = &mut self.state().stage;
        match mem::take(stage) {
            Stage::Finished(written) if Signature::of(trailers) == written.1 => Some(written.0),
            other => {
                *stage = other;
                None
            }
        }
    }

    pub fn note_success(&self) {
        self.has_succeeded.store(true, Relaxed);
    }

    /// Runs what the `on_call` hooks returned, unless that has been done.
    pub fn end(&self, failure: Option<&Envelope>) {
        let hooks = mem::take(&mut self.state().on_end);
        for hook in hooks {
            panics::in_hook(|| hook(failure));
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        if !self.state.get_mut().unwrap_or_else(PoisonError::into_inner).on_end.is_empty() {
            let has_left = !*self.has_succeeded.get_mut();
            self.end(has_left.then(|| codes::CLIENT_CLOSED_REQUEST.into()).as_ref());
        }
    }
}

/// `Accept-Language`, whose list may be spread over several lines.
fn language(headers: &HeaderMap) -> Option<HeaderValue> {
    let mut lines = headers::all(headers, header::ACCEPT_LANGUAGE);
    let first = lines.next()?.clone();
    lines.take(16).try_fold(first, |all, line| {
        HeaderValue::from_bytes(&[all.as_bytes(), line.as_bytes()].join(&b',')).ok()
    })
}
