use std::{error::Error, sync::Arc};

use tonic::Status;

use super::{
    budget::DEFAULT_BUDGET,
    copies::Copies,
    details,
    failure::{Failure, Whole, unchanged_original},
    internal, pushback, trailer,
};
use crate::model::{Code, Envelope, NewIssue, Origin, Original, http};

/// Reads and writes the envelope of a `tonic::Status`.
pub trait StatusExt: sealed::Sealed {
    /// The envelope. This never fails: a status from a server that knows nothing of envelopes gets
    /// one made from its code, its message and its standard details.
    ///
    /// ```
    /// use tonic_issues::{StatusExt, http};
    ///
    /// let issues = tonic::Status::not_found("No such order").issues();
    /// assert!(issues.has(http::NOT_FOUND));
    /// assert_eq!(issues.first().detail(), "No such order");
    /// ```
    fn issues(&self) -> Envelope;

    /// Puts issues into a status that has a message, details or metadata of its own, which are kept.
    /// The gRPC code becomes that of the issues, unless its own means the same HTTP status. The layer
    /// still hides the message and details of a status that it would have masked, such as `Status::internal`.
    ///
    /// ```
    /// use tonic_issues::{StatusExt, domain};
    ///
    /// let status = tonic::Status::unknown("signup refused").with_issues(domain::UNIQUE.at("email"));
    /// assert_eq!(status.message(), "signup refused");
    /// assert_eq!(status.code(), tonic::Code::FailedPrecondition);
    /// ```
    #[must_use]
    fn with_issues(self, issues: impl Into<Envelope>) -> Status;

    /// Lets another service's status reach the caller whole, with its paths and its metadata. After
    /// a bare `?` the layer removes those, since they describe the other call.
    ///
    /// ```
    /// use tonic::Status;
    /// use tonic_issues::StatusExt;
    ///
    /// fn forward(answer: Result<String, Status>) -> Result<String, Status> {
    ///     answer.map_err(Status::pass_on)
    /// }
    /// ```
    #[must_use]
    fn pass_on(self) -> Status;
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for tonic::Status {}
}

impl StatusExt for Status {
    fn issues(&self) -> Envelope {
        let failure = Failure::read(self);
        let is_internal = failure.has_internal_text();
        let mut envelope = failure.envelope;
        if is_internal {
            envelope.set_original(Some(Original::new(self.clone(), true)));
        }
        envelope
    }

    fn with_issues(self, issues: impl Into<Envelope>) -> Status {
        let mut before = Failure::whole(&self);
        let issues = issues.into();
        let mut envelope = issues.masked().unwrap_or(issues);
        envelope.set_original(None);
        if envelope.retry_after().is_some() {
            pushback::take(&mut before.metadata);
        } else {
            envelope.set_retry_after(before.envelope.retry_after());
        }
        let is_same = envelope.status_number() == Some(http::for_grpc(self.code()).spec.status);
        if is_same && self.code() != tonic::Code::Ok {
            envelope.set_grpc_code(self.code());
        }
        // UNKNOWN is also what a handler writes that leaves the choice of a code to the issues.
        let is_placeholder = self.code() == tonic::Code::Unknown
            && self.source().is_none()
            && envelope.status_number().is_some_and(|status| status < 500);
        let was_internal = before.was_internal || (before.has_internal_text() && !is_placeholder);
        details::show(envelope.first_mut(), &before.extras, details::standard);
        Failure { envelope, foreign: None, was_internal, ..before }.into_status()
    }

    fn pass_on(mut self) -> Status {
        for name in ["content-type", "content-length", "date"] {
            self.metadata_mut().remove(name);
        }
        let mut failure = Failure::whole(&self);
        failure.envelope.set_origin(Origin::HERE);
        // With no envelope it stays as it is, so that the layer still masks it.
        if failure.foreign.is_some() {
            self.metadata_mut().as_mut().remove(trailer::NAME);
            return self;
        }
        failure.into_status()
    }
}

impl Failure {
    /// A status that is complete with no layer, and from which a layer gets this failure back whole.
    pub(crate) fn into_status(self) -> Status {
        let mut status = self.pack_unchanged(DEFAULT_BUDGET, Some(&Copies::PLAIN));
        // The layer may have a larger budget, and it logs what it leaves out.
        status.metadata_mut().as_mut().extend(self.metadata.clone());
        if self.was_internal {
            status.metadata_mut().as_mut().insert(internal::MARK, internal::MARK_VALUE);
        }
        status.set_source(Arc::new(Whole(self)));
        status
    }

    /// The same with only a code and a message for those who have no layer.
    pub(crate) fn into_brief_status(self) -> Status {
        let message = self.message.clone().unwrap_or_else(|| self.envelope.summary());
        let mut status = Status::new(self.envelope.grpc_code(), message);
        status.metadata_mut().as_mut().extend(self.metadata.clone());
        status.set_source(Arc::new(Whole(self)));
        status
    }

    /// Whether the status was made of a failure, in this process.
    pub(crate) fn is_source_of(status: &Status) -> bool {
        status.source().is_some_and(|source| source.is::<Whole>())
    }
}

impl From<Envelope> for Status {
    fn from(envelope: Envelope) -> Self {
        match unchanged_original(&envelope) {
            Some(status) => status.clone(),
            None => Failure::from(envelope).into_status(),
        }
    }
}

impl<L> From<NewIssue<L>> for Status {
    fn from(issue: NewIssue<L>) -> Self {
        Envelope::from(issue).into()
    }
}

impl<L> From<Code<L>> for Status {
    fn from(code: Code<L>) -> Self {
        Envelope::from(code).into()
    }
}

/// Gives the issues as [`StatusExt::issues`] does, for `?`. Converted back, the envelope is the same
/// status again, with its metadata and details, and is masked if the status would have been.
impl From<Status> for Envelope {
    fn from(status: Status) -> Self {
        let failure = Failure::read(&status);
        let is_internal = failure.has_internal_text();
        let mut envelope = failure.envelope;
        envelope.set_original(Some(Original::new(status, is_internal)));
        envelope
    }
}
