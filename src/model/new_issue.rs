use std::{borrow::Cow, error::Error, fmt, marker::PhantomData, time::Duration};

use serde_json::Value;

use super::{Code, Envelope, Grounds, IntoMeta, Issue, Layer, Path, Spec, meta};

/// An issue of the layer `L` that a server is about to raise.
///
/// It starts from a [`Code`], and ends as a `tonic::Status`, by `?` or `into()`, or in
/// [`Issues`](crate::Issues) with others.
///
/// ```
/// use tonic::Status;
/// use tonic_issues::{http, path};
///
/// fn cancel(shipped: bool) -> Result<(), Status> {
///     if shipped {
///         Err(http::CONFLICT.detail("Order already shipped").at(path!["order", "status"]))?;
///     }
///     Ok(())
/// }
/// assert_eq!(cancel(true).unwrap_err().code(), tonic::Code::Aborted);
/// ```
#[derive(Debug, Clone)]
#[must_use = "an issue does nothing until it is returned or pushed"]
pub struct NewIssue<L> {
    pub(crate) raised: Box<Raised>,
    layer: PhantomData<L>,
}

/// An issue with what it would make of an envelope that it leads.
#[derive(Debug, Clone)]
pub(crate) struct Raised {
    pub issue: Issue,
    pub layer: Layer,
    pub status: u16,
    pub grpc: tonic::Code,
    pub retry_after: Option<Duration>,
}

impl<L> NewIssue<L> {
    pub(crate) fn new(spec: &Spec) -> Self {
        let raised = Raised {
            issue: Issue::new(spec),
            layer: spec.layer,
            status: spec.status,
            grpc: spec.grpc,
            retry_after: None,
        };
        Self { raised: Box::new(raised), layer: PhantomData }
    }

    /// Sets the text for people. It is sent as it is, and never translated.
    pub fn detail(mut self, detail: impl Into<String>) -> Self {
        self.raised.issue.set_detail(detail.into());
        self
    }

    /// Sets the path from the request message. Field names may have either spelling.
    pub fn at(mut self, path: impl Into<Path>) -> Self {
        self.raised.issue.path = path.into();
        self.raised.issue.url_path = false;
        self
    }

    /// Adds a fact for programs.
    pub fn meta(mut self, key: impl Into<String>, value: impl IntoMeta) -> Self {
        meta::insert(&mut self.raised.issue.meta, key, value);
        self
    }

    /// Tells the caller how long to wait: `RetryInfo` over gRPC, `Retry-After` over REST.
    pub fn retry_after(mut self, delay: Duration) -> Self {
        self.raised.retry_after = Some(delay);
        self
    }

    /// Sets the gRPC code, as [`Code::grpc`] does. Among several issues, the first one's counts.
    pub fn grpc(mut self, code: tonic::Code) -> Self {
        if code != tonic::Code::Ok {
            self.raised.grpc = code;
        }
        self
    }

    /// Names the sentence that explains the issue.
    pub(crate) fn because(mut self, sentence: impl Into<Cow<'static, str>>) -> Self {
        self.grounds().sentence = Some(sentence.into());
        self
    }

    /// Adds a fact that only `explain` shows.
    pub(crate) fn fact(mut self, key: &'static str, value: impl IntoMeta) -> Self {
        self.raised.issue.note(key, value.into_meta());
        self
    }

    /// Sets a `meta.expected` that is in words, which `explain` takes away again.
    pub(crate) fn expected_in_words(self, words: impl IntoMeta) -> Self {
        self.meta("expected", words).fact("expected", Value::Null)
    }

    pub(crate) fn grounds(&mut self) -> &mut Grounds {
        self.raised.issue.grounds.get_or_insert_default()
    }

    pub(crate) fn into_issue(self) -> Issue {
        self.raised.issue
    }
}

impl<L> fmt::Display for NewIssue<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.raised.issue.fmt(f)
    }
}

impl<L: fmt::Debug> Error for NewIssue<L> {}

impl<L: fmt::Debug> Error for Code<L> {}

impl<L> From<Code<L>> for NewIssue<L> {
    fn from(code: Code<L>) -> Self {
        Self::new(&code.spec)
    }
}

impl<L> From<NewIssue<L>> for Envelope {
    fn from(issue: NewIssue<L>) -> Self {
        let raised = *issue.raised;
        let mut envelope = Self::new(raised.layer, raised.issue, Vec::new());
        envelope.set_http_status(raised.status);
        envelope.set_grpc_code(raised.grpc);
        envelope.set_retry_after(raised.retry_after);
        envelope
    }
}

impl<L> From<Code<L>> for Envelope {
    fn from(code: Code<L>) -> Self {
        NewIssue::from(code).into()
    }
}
