use std::{
    borrow::Cow,
    error::Error,
    fmt::{self, Write},
    sync::Arc,
    time::Duration,
};

use ::http::StatusCode;
use serde::{Serialize, Serializer, ser::SerializeStruct};

use super::{
    CodeName, Issue, Layer, Origin, Original, Path, built_in_code, cause::Cause, http, text,
};

/// Why a call failed: one layer and at least one issue.
///
/// A gRPC client gets it from [`StatusExt::issues`](crate::StatusExt::issues), and a REST client
/// by deserializing the response body. The JSON of a `google.rpc.Status` deserializes to one too.
///
/// ```
/// use tonic_issues::{Envelope, domain};
///
/// let body = r#"{"layer":"domain","issues":[
///     {"code":"min","detail":"Too short","path":["name"],"pointer":"/name","meta":{"min":3}}]}"#;
/// let envelope: Envelope = serde_json::from_str(body)?;
///
/// assert!(envelope.has(domain::MIN));
/// assert_eq!(envelope.by_pointer("/name").count(), 1);
/// assert_eq!(envelope.to_string(), "domain: /name: Too short (min)");
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Envelope(Box<Contents>);

#[derive(Debug, Clone)]
struct Contents {
    layer: Layer,
    /// Never empty.
    issues: Vec<Issue>,
    omitted: u32,
    status: Option<u16>,
    grpc: tonic::Code,
    retry_after: Option<Duration>,
    /// What `internal` hid. It is never encoded; a layer with masking off shows it.
    cause: Option<Arc<Cause>>,
    origin: Origin,
    /// The status that it was converted from. It is never encoded.
    original: Option<Arc<Original>>,
}

impl Envelope {
    /// An envelope whose status and gRPC code follow from the layer and the first code.
    pub(crate) fn new(layer: Layer, first: Issue, rest: impl IntoIterator<Item = Issue>) -> Self {
        Self::of_some(layer, std::iter::once(first).chain(rest).collect())
    }

    /// The same, or `None` with no issue.
    pub(crate) fn of(layer: Layer, issues: Vec<Issue>) -> Option<Self> {
        (!issues.is_empty()).then(|| Self::of_some(layer, issues))
    }

    fn of_some(layer: Layer, mut issues: Vec<Issue>) -> Self {
        issues.iter_mut().for_each(|issue| issue.layer = Some(layer));
        let (status, grpc) = match (layer.status(), layer) {
            (Some(status), _) => (Some(status), http::grpc_for(status)),
            (None, layer) => match built_in_code(layer, &issues[0].code) {
                Some(spec) => (Some(spec.status), spec.grpc),
                None => (None, tonic::Code::Unknown),
            },
        };
        Self(Box::new(Contents {
            layer,
            issues,
            omitted: 0,
            status,
            grpc,
            retry_after: None,
            cause: None,
            origin: Origin::HERE,
            original: None,
        }))
    }

    /// An `internal_server_error` that tells the caller only a `meta.error_id`. The cause, with
    /// its sources, is logged once under that id: by the layer, or else when the envelope is dropped.
    ///
    /// ```
    /// # use tonic_issues::Envelope;
    /// fn load() -> Result<String, tonic::Status> {
    ///     Ok(std::fs::read_to_string("no/such/file").map_err(Envelope::internal)?)
    /// }
    /// assert!(!load().unwrap_err().message().contains("file"));
    /// ```
    pub fn internal(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        let error_id = uuid::Uuid::new_v4().to_string();
        let mut envelope = Self::from(http::INTERNAL_SERVER_ERROR.meta("error_id", &error_id));
        envelope.set_cause(Cause::new(cause, Some(error_id)));
        envelope
    }

    /// For a programmer's mistake whose text is no secret, and so is the detail too.
    pub(crate) fn internal_unmasked(why: String) -> Self {
        let mut envelope = Self::internal(why.as_str());
        envelope.first_mut().set_detail(why);
        envelope
    }

    /// Who refused the call.
    pub fn layer(&self) -> Layer {
        self.0.layer
    }

    /// The first issue. There always is one.
    pub fn first(&self) -> &Issue {
        &self.0.issues[0]
    }

    /// The issues, in order.
    pub fn iter(&self) -> std::slice::Iter<'_, Issue> {
        self.0.issues.iter()
    }

    /// Whether any issue has this code.
    pub fn has(&self, code: impl CodeName) -> bool {
        self.by_code(code).next().is_some()
    }

    /// The issues with this code.
    pub fn by_code(&self, code: impl CodeName) -> impl Iterator<Item = &Issue> {
        self.iter().filter(move |issue| code.matches(self.layer(), issue.code()))
    }

    /// The issues at exactly this JSON pointer.
    pub fn by_pointer(&self, pointer: &str) -> impl Iterator<Item = &Issue> {
        self.iter().filter(move |issue| issue.pointer() == pointer)
    }

    /// The issues at exactly this path. A generated one, such as `User::path().display_name()`, finds
    /// them however the server spells its fields.
    pub fn by_path(&self, path: impl Into<Path>) -> impl Iterator<Item = &Issue> {
        let path = path.into();
        self.iter().filter(move |issue| issue.path.is_at(&path))
    }

    /// How many further issues were left out to keep the answer small.
    pub fn omitted(&self) -> u32 {
        self.0.omitted
    }

    /// The status that a REST caller gets. It is `None` only for a custom http code that was read
    /// from JSON, where the response carries the status and the body does not.
    pub fn http_status(&self) -> Option<StatusCode> {
        StatusCode::from_u16(self.0.status?).ok()
    }

    /// The code that a gRPC caller gets.
    pub fn grpc_code(&self) -> tonic::Code {
        self.0.grpc
    }

    /// How long the server asks the caller to wait. JSON does not carry it: see `Retry-After`.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// The first issues' pointers and codes, for the log of a message that is let through though it
    /// breaks its rules. It has no details and no meta, since a value may be a secret.
    pub(crate) fn outline(&self) -> String {
        const MAX_ISSUES: usize = 20;
        const MAX_POINTER_CHARS: usize = 256;

        let mut issues = Vec::new();
        for issue in self.iter().take(MAX_ISSUES) {
            let pointer = issue.pointer();
            issues.push(format!("{} {}", text::cut(&pointer, MAX_POINTER_CHARS), issue.code()));
        }
        issues.join(", ").trim_start().to_owned()
    }

    /// One short line that stays the same when trailing issues are shed.
    pub(crate) fn summary(&self) -> String {
        let first = self.first();
        let mut line = String::with_capacity(64);
        if !first.path.is_empty() {
            line += &text::abridge(&first.pointer(), 80);
            line += ": ";
        }
        line += &text::abridge(first.english(), 120);
        match (self.0.issues.len() as u64 - 1) + u64::from(self.0.omitted) {
            0 => {}
            more => drop(write!(line, " (and {more} more)")),
        }
        match text::one_line(&line) {
            Cow::Borrowed(_) => line,
            Cow::Owned(escaped) => escaped,
        }
    }
}

/// What the pipeline changes.
impl Envelope {
    pub(crate) fn issues_mut(&mut self) -> &mut [Issue] {
        &mut self.0.issues
    }

    pub(crate) fn first_mut(&mut self) -> &mut Issue {
        &mut self.0.issues[0]
    }

    pub(crate) fn push(&mut self, issue: Issue) {
        self.0.issues.push(issue);
    }

    /// Keeps the first issues, at least one, and counts the rest as omitted.
    pub(crate) fn truncate(&mut self, count: usize) {
        let lost = self.0.issues.len().saturating_sub(count.max(1));
        self.0.issues.truncate(count.max(1));
        self.omit(lost.try_into().unwrap_or(u32::MAX));
    }

    pub(crate) fn omit(&mut self, count: u32) {
        self.0.omitted = self.0.omitted.saturating_add(count);
    }

    pub(crate) fn status_number(&self) -> Option<u16> {
        self.0.status
    }

    pub(crate) fn set_http_status(&mut self, status: u16) {
        self.0.status = Some(status);
    }

    pub(crate) fn set_grpc_code(&mut self, code: tonic::Code) {
        self.0.grpc = code;
    }

    pub(crate) fn set_retry_after(&mut self, delay: Option<Duration>) {
        self.0.retry_after = delay;
    }

    pub(crate) fn cause(&self) -> Option<&Cause> {
        self.0.cause.as_deref()
    }

    pub(crate) fn set_cause(&mut self, cause: Cause) {
        self.0.cause = Some(cause.into());
    }

    pub(crate) fn origin(&self) -> Origin {
        self.0.origin
    }

    pub(crate) fn set_origin(&mut self, origin: Origin) {
        self.0.origin = origin;
    }

    pub(crate) fn original(&self) -> Option<&Original> {
        self.0.original.as_deref()
    }

    pub(crate) fn set_original(&mut self, original: Option<Original>) {
        self.0.original = original.map(Arc::new);
    }
}

/// Envelopes are equal when their JSON is.
impl PartialEq for Envelope {
    fn eq(&self, other: &Self) -> bool {
        (self.0.layer, &self.0.issues, self.0.omitted)
            == (other.0.layer, &other.0.issues, other.0.omitted)
    }
}

impl Eq for Envelope {}

/// One line, or with `{:#}` a line for each issue.
impl fmt::Display for Envelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lead, between) = match f.alternate() {
            true => ("\n  ", "\n  "),
            false => (" ", "; "),
        };
        write!(f, "{}:{lead}{}", self.layer(), self.first())?;
        for issue in self.iter().skip(1) {
            write!(f, "{between}{issue}")?;
        }
        match self.omitted() {
            0 => Ok(()),
            omitted => write!(f, "{between}and {omitted} more"),
        }
    }
}

impl Error for Envelope {}

impl IntoIterator for Envelope {
    type Item = Issue;
    type IntoIter = std::vec::IntoIter<Issue>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.issues.into_iter()
    }
}

impl<'a> IntoIterator for &'a Envelope {
    type Item = &'a Issue;
    type IntoIter = std::slice::Iter<'a, Issue>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl Serialize for Envelope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let omits = self.0.omitted > 0;
        let mut envelope = serializer.serialize_struct("Envelope", 2 + usize::from(omits))?;
        envelope.serialize_field("layer", &self.0.layer)?;
        envelope.serialize_field("issues", &self.0.issues)?;
        if omits {
            envelope.serialize_field("omitted", &self.0.omitted)?;
        }
        envelope.end()
    }
}
