//! What the parts that serve one call have to share.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Uri, header::ACCEPT_LANGUAGE};
use tokio::time::Instant;
use tonic::Status;

use super::api::{Api, Compiled};
use crate::{model::Envelope, schema::Method};

#[derive(Debug)]
pub(crate) struct Call {
    api: Api,
    method: Option<usize>,
    /// The URL, where the method does not tell it: a REST call's, or an unknown method's.
    pub(super) uri: Option<Uri>,
    /// For a REST call, how much of the URL's path comes before the verb.
    rest_path_len: Option<usize>,
    pub(super) language: Option<HeaderValue>,
    pub(super) deadline: OnceLock<Instant>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
pub(super) struct State {
    /// The latest request message, for `attach_path` and to explain a decoder's refusal.
    pub message: Option<Bytes>,
    /// Why the request body was refused.
    pub verdict: Option<Box<(Envelope, Status)>>,
    /// The failure that the layer has reported, with the details that it wrote for the gateway.
    #[cfg(feature = "gateway")]
    pub concluded: Option<Box<(Envelope, HeaderValue)>>,
    /// The layer is in the stack, so rules apply.
    #[cfg(all(feature = "gateway", feature = "standard-rules"))]
    pub has_layer: bool,
}

/// The request extension by which the gateway hands its call to the layer. No caller can forge it.
#[derive(Debug, Clone)]
pub(crate) struct Handover(pub Arc<Call>);

impl Call {
    pub fn grpc(api: &Api, method: Option<&Method>, uri: &Uri, headers: &HeaderMap) -> Self {
        let mut call = Self::new(api, method, headers);
        call.uri = method.is_none().then(|| uri.clone());
        call
    }

    #[cfg(feature = "gateway")]
    pub fn rest(
        api: &Api,
        method: Option<&Method>,
        uri: Uri,
        path_len: usize,
        headers: &HeaderMap,
    ) -> Self {
        Self { uri: Some(uri), rest_path_len: Some(path_len), ..Self::new(api, method, headers) }
    }

    fn new(api: &Api, method: Option<&Method>, headers: &HeaderMap) -> Self {
        api.0.reporter.call(method);
        Self {
            api: api.clone(),
            method: method.map(|method| method.index),
            uri: None,
            rest_path_len: None,
            language: (!api.0.translations.is_empty()).then(|| language(headers)).flatten(),
            deadline: OnceLock::new(),
            state: Mutex::default(),
        }
    }

    pub fn api(&self) -> &Compiled {
        &self.api.0
    }

    pub fn method(&self) -> Option<&Method> {
        self.api().schema.methods.get(self.method?)
    }

    /// A REST call's path, without its verb, and its query.
    pub fn rest_url(&self) -> Option<(&str, &str)> {
        let uri = self.uri.as_ref()?;
        Some((uri.path().get(..self.rest_path_len?)?, uri.query().unwrap_or_default()))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a layer with this API can go on with the call, and notes that one does.
    pub(super) fn pass_to_layer(&self, api: &Api, method: Option<&Method>) -> bool {
        let is_same = Arc::ptr_eq(&self.api.0, &api.0) && self.method == method.map(|m| m.index);
        #[cfg(all(feature = "gateway", feature = "standard-rules"))]
        if is_same {
            self.state().has_layer = true;
        }
        is_same
    }

    pub fn remember(&self, message: Bytes) {
        self.state().message = Some(message);
    }

    /// Reports what was wrong with a request's JSON, with its broken rules if the layer is there.
    #[cfg(feature = "gateway")]
    #[cfg_attr(not(feature = "standard-rules"), allow(unused_variables))]
    pub fn judge(
        &self,
        method: &Method,
        bytes: &[u8],
        findings: crate::schema::findings::Findings,
    ) -> Result<(), Envelope> {
        let schema = &self.api().schema;
        #[cfg(feature = "standard-rules")]
        if self.state().has_layer {
            return self.api().rules.check(schema, method, bytes, findings);
        }
        findings.into_result(schema, schema.message(method.input))
    }

    /// Refuses the request body, at the message with this index.
    ///
    /// The status is for an error frame of that body. tonic reads the body only after every
    /// interceptor has run, so a caller who fails auth never hears of it.
    pub fn refuse(&self, mut envelope: Envelope, message_index: u64) -> Status {
        if self.method().is_some_and(|method| method.client_streaming) {
            for issue in &mut envelope.0.issues {
                crate::model::meta::insert(&mut issue.meta, "message_index", message_index);
            }
        }
        let (envelope, status) = self.finish(envelope.into());
        self.state().verdict = Some(Box::new((envelope, status.clone())));
        status
    }
}

/// `Accept-Language`, whose list may be spread over several lines.
fn language(headers: &HeaderMap) -> Option<HeaderValue> {
    let mut lines = headers.get_all(ACCEPT_LANGUAGE).iter();
    let first = lines.next()?.clone();
    lines.take(16).try_fold(first, |all, line| {
        HeaderValue::from_bytes(&[all.as_bytes(), line.as_bytes()].join(&b',')).ok()
    })
}
