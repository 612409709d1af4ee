//! One call, as the parts that serve it share it.
//!
//! A [`Call`] holds facts, which never change once they are known. All that does change is in one of its three parts, each
//! with a file of its own: the [`Handoff`], the [`Observer`] and the [`LatestMessage`].

use std::{borrow::Cow, net::SocketAddr, sync::OnceLock};

use http::{HeaderMap, HeaderValue, Uri, header, request::Parts};
use tokio::time::Instant;
use tonic::transport::server::TcpConnectInfo;

use super::{
    deadline::Deadline,
    handoff::Handoff,
    headers,
    latest_message::LatestMessage,
    observer::{Observer, Subject},
    protocol::Protocol,
    request_id,
};
use crate::{
    api::{Account, Api, Limits, Settings},
    model::text,
    schema::{Message, MessageId, Method},
};

/// The gateway hands it to the layer as a request extension, which no caller can forge.
pub(crate) struct Call {
    api: Api,
    protocol: &'static Protocol,
    method: Option<usize>,
    input: Option<MessageId>,
    /// The URL, where the method does not tell it: a REST call's, or an unknown method's.
    uri: Option<Uri>,
    /// How much of the URL's path comes before a `:verb`, if that is not all of it.
    resource_len: Option<usize>,
    /// The caller is to see what the server would have given with no layer.
    is_passive: bool,
    language: Option<HeaderValue>,
    request_id: Option<String>,
    /// The caller's address, if there is a budget for memory to share between connections.
    connection: Option<SocketAddr>,
    /// Set once the request's headers are those of gRPC, and so after the call is made.
    deadline: OnceLock<Instant>,
    /// Set when the layer takes over a call from the gateway, which may have no layer behind it.
    has_layer: OnceLock<()>,

    handoff: Handoff,
    observer: Observer,
    latest_message: LatestMessage,
}

impl Call {
    pub fn new(
        api: &Api,
        protocol: &'static Protocol,
        method: Option<&Method>,
        request: &Parts,
    ) -> Self {
        let observer =
            Observer::start(api, protocol, method, &request.headers, &request.extensions);
        let needs_uri = method.is_none() || protocol.url_names_the_resource;
        Self {
            api: api.clone(),
            protocol,
            method: method.map(|method| method.index),
            input: method.map(|method| method.input),
            uri: needs_uri.then(|| request.uri.clone()),
            resource_len: None,
            is_passive: api.is_passive() && !protocol.is_transcoded,
            language: language(api, &request.headers),
            request_id: request_id_in(api, &request.headers),
            connection: api.memory().and_then(|_| connection_of(request)),
            deadline: OnceLock::new(),
            has_layer: OnceLock::new(),
            handoff: Handoff::default(),
            observer,
            latest_message: LatestMessage::default(),
        }
    }

    /// Says how much of the URL's path names the resource, and so comes before a `:verb`.
    pub fn with_resource_len(self, len: usize) -> Self {
        Self { resource_len: Some(len), ..self }
    }

    /// Stands for a call where a failure goes through the pipeline outside the layer.
    pub fn apart(
        api: &Api,
        subject: Subject,
        method: Option<&Method>,
        input: Option<MessageId>,
        headers: &HeaderMap,
    ) -> Self {
        Self {
            api: api.clone(),
            protocol: &Protocol::GRPC,
            method: method.map(|method| method.index),
            input,
            uri: None,
            resource_len: None,
            is_passive: false,
            language: language(api, headers),
            request_id: request_id_in(api, headers),
            connection: None,
            deadline: OnceLock::new(),
            has_layer: OnceLock::new(),
            handoff: Handoff::default(),
            observer: Observer::apart(subject),
            latest_message: LatestMessage::default(),
        }
    }

    pub fn handoff(&self) -> &Handoff {
        &self.handoff
    }

    pub fn observer(&self) -> &Observer {
        &self.observer
    }

    pub fn latest_message(&self) -> &LatestMessage {
        &self.latest_message
    }

    pub fn api(&self) -> &Api {
        &self.api
    }

    pub fn protocol(&self) -> &'static Protocol {
        self.protocol
    }

    pub fn is_passive(&self) -> bool {
        self.is_passive
    }

    pub fn settings(&self) -> &Settings {
        self.api.settings_for(self.is_passive)
    }

    pub fn limits(&self) -> &Limits {
        self.settings().limits_of(self.method)
    }

    /// `None` if memory has no budget.
    pub fn memory(&self) -> Option<Account<'_>> {
        Some(Account { budget: self.api.memory()?, connection: self.connection })
    }

    pub fn method(&self) -> Option<&Method> {
        self.api.schema().methods.get(self.method?)
    }

    pub fn takes_one_message(&self) -> bool {
        self.method().is_some_and(|method| !method.client_streaming)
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

    /// The name as the log shows it. With no method it is the caller's own text, and so is cut short.
    pub fn logged_name(&self) -> Cow<'_, str> {
        const MAX_CHARS: usize = 256;
        text::abridge(self.name(), MAX_CHARS)
    }

    /// The path that the caller asked for.
    pub fn url_path(&self) -> &str {
        self.uri.as_ref().map_or(self.name(), Uri::path)
    }

    /// A REST call's path, without its verb, and its query.
    pub fn rest_url(&self) -> Option<(&str, &str)> {
        if !self.protocol.url_names_the_resource {
            return None;
        }
        let uri = self.uri.as_ref()?;
        let path = match self.resource_len {
            Some(len) => uri.path().get(..len)?,
            None => uri.path(),
        };
        Some((path, uri.query().unwrap_or_default()))
    }

    /// Whether the path of a `not_found` has to be made of the request message's fields.
    pub fn has_url_in_message(&self) -> bool {
        let has_variables = |method| self.api.routes().has_variables(method);
        !self.protocol.url_names_the_resource && self.method().is_some_and(has_variables)
    }

    /// Frees a large request message, and with it its room in the budget.
    pub fn let_go_of_message(&self) {
        self.latest_message.let_go(|message| {
            let method = self.method().filter(|_| self.has_url_in_message())?;
            Some(self.api.routes().path_of_request(self.api.schema(), method, Some(message)))
        });
    }

    pub fn request_id(&self) -> Option<&str> {
        self.request_id.as_deref()
    }

    pub fn accept_language(&self) -> &str {
        self.language.as_ref().and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// The request's deadline. Where the default applies, it is written into the headers.
    pub fn start_deadline(&self, headers: &mut HeaderMap) -> Deadline {
        let limits = self.limits();
        let is_unary = self.method().is_some_and(Method::is_unary);
        let default = if is_unary { limits.default_timeout } else { None };
        let deadline = Deadline::start(headers, default, limits.max_timeout);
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
            self.has_layer.get_or_init(|| ());
        }
        is_same
    }

    /// Whether the layer is behind the gateway, so that rules apply.
    pub fn has_layer(&self) -> bool {
        self.has_layer.get().is_some()
    }
}

fn connection_of(request: &Parts) -> Option<SocketAddr> {
    request.extensions.get::<TcpConnectInfo>()?.remote_addr()
}

fn request_id_in(api: &Api, headers: &HeaderMap) -> Option<String> {
    request_id::of(headers, api.settings().request_id.as_ref()?)
}

/// `Accept-Language`, whose list may be spread over several lines.
fn language(api: &Api, headers: &HeaderMap) -> Option<HeaderValue> {
    if !api.messages().has_languages() {
        return None;
    }
    let mut lines = headers::all(headers, header::ACCEPT_LANGUAGE);
    let first = lines.next()?.clone();
    lines.take(16).try_fold(first, |all, line| {
        HeaderValue::from_bytes(&[all.as_bytes(), line.as_bytes()].join(&b',')).ok()
    })
}
