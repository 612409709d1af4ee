//! Other crates' errors as envelopes, each behind the feature of that crate's name.

#[cfg(feature = "anyhow")]
mod anyhow;
#[cfg(feature = "axum")]
mod axum;
#[cfg(feature = "garde")]
mod garde;
#[cfg(feature = "jsonwebtoken")]
mod jsonwebtoken;
#[cfg(feature = "sqlx")]
mod sqlx;
mod status;
#[cfg(feature = "validator")]
mod validator;

#[cfg(feature = "sqlx")]
pub use self::sqlx::Constraints;
use crate::model::{Code, Envelope, NewIssue, Path, http};

/// Turns the error of a result into an envelope, which `?` then makes a `tonic::Status`.
///
/// It takes an [`Envelope`], an issue, a code, an error that derives `IntoEnvelope`, and the errors of
/// `anyhow`, `validator`, `garde`, `sqlx` and `jsonwebtoken`, with the feature of that name.
///
/// It also takes the `tonic::Status` of a call to another service. There, what is this server's
/// fault and not its caller's is masked (AIP-193): a request that was refused as malformed, 401, 403
/// and 501. 429, 503 and 504 become 503, and the rest stay.
///
/// ```
/// use tonic_issues::{DomainIssues, ResultExt, domain};
///
/// let checked = DomainIssues::from_iter([domain::REQUIRED.at("city")]).into_result();
/// let envelope = checked.or_issues_at("address").unwrap_err();
/// assert_eq!(envelope.first().pointer(), "/address/city");
/// ```
pub trait ResultExt<T>: sealed::Sealed {
    /// The error as issues.
    ///
    /// # Errors
    ///
    /// If `self` is one.
    fn or_issues(self) -> Result<T, Envelope>;

    /// The error as issues at this path or, for a report of several, below it. A broken database
    /// constraint becomes the domain issue `unique`, `associated`, `required` or `invalid`. It is
    /// at this field only if the database names it, and else at the field that it does name, or at
    /// none. A NULL in another column is masked.
    ///
    /// # Errors
    ///
    /// If `self` is one.
    fn or_issues_at(self, path: impl Into<Path>) -> Result<T, Envelope>;
}

mod sealed {
    pub trait Sealed {}
}

/// What [`ResultExt`] takes.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be turned into issues",
    note = "derive `IntoEnvelope` on it, turn on the feature for its crate, or mask it with `map_err(Envelope::internal)`"
)]
pub trait Adapt: Into<Envelope> {
    #[doc(hidden)]
    fn adapt(self) -> Envelope {
        self.into()
    }

    #[doc(hidden)]
    fn adapt_at(self, path: Path) -> Envelope {
        let mut envelope = self.adapt();
        // An internal error is about no field.
        if !envelope.has(http::INTERNAL_SERVER_ERROR) {
            envelope.issues_mut().iter_mut().for_each(|issue| issue.move_under(&path));
        }
        envelope
    }
}

impl Adapt for Envelope {}

impl<L> Adapt for NewIssue<L> {}

impl<L> Adapt for Code<L> {}

impl<T, E: Adapt> sealed::Sealed for Result<T, E> {}

impl<T, E: Adapt> ResultExt<T> for Result<T, E> {
    fn or_issues(self) -> Result<T, Envelope> {
        self.map_err(E::adapt)
    }

    fn or_issues_at(self, path: impl Into<Path>) -> Result<T, Envelope> {
        self.map_err(|error| error.adapt_at(path.into()))
    }
}

/// The issue for a validator's own code, if that is a well-formed name.
#[cfg(any(feature = "garde", feature = "validator"))]
fn custom(name: &str) -> Option<NewIssue<crate::Domain>> {
    use crate::model::{CodeError, Layer, built_in_code, domain, text};

    CodeError::check_name(name).ok()?;
    if let Some(spec) = built_in_code(Layer::Domain, name) {
        return Some(NewIssue::new(spec));
    }
    let mut custom = NewIssue::from(domain::INVALID);
    custom.raised.issue.code = name.to_owned().into();
    custom.raised.issue.detail = text::detail_from_name(Layer::Domain, name).into();
    Some(custom)
}

/// A report with nothing in it is still a refusal.
#[cfg(any(feature = "garde", feature = "validator"))]
fn envelope(issues: crate::DomainIssues) -> Envelope {
    issues.into_result().err().unwrap_or_else(|| crate::domain::INVALID.into())
}
