//! Other crates' errors as envelopes, each behind the feature of that crate's name.
//!
//! An older version of a crate has a feature of its own. A range of versions would not do: with no
//! lock file, cargo gives us the latest in the range even if the user's crate has an older one.

#[cfg(feature = "anyhow")]
mod anyhow;
#[cfg(feature = "axum")]
mod axum;
mod database;
#[cfg(any(feature = "garde", feature = "garde-0_22"))]
mod garde;
#[cfg(any(
    feature = "jsonwebtoken",
    feature = "jsonwebtoken-9",
    feature = "jsonwebtoken-10",
    feature = "jsonwebtoken-11"
))]
mod jsonwebtoken;
#[cfg(any(
    feature = "garde",
    feature = "garde-0_22",
    feature = "validator",
    feature = "validator-0_20"
))]
mod report;
#[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
mod sqlx;
mod status;
#[cfg(any(feature = "validator", feature = "validator-0_20"))]
mod validator;

use std::error::Error;

pub use self::database::{Constraints, DatabaseFacts};
use self::sealed::KnownError;
use crate::model::{Code, Envelope, NewIssue, Path, cause, http};

/// Turns the error of a result into an envelope, which `?` then makes a `tonic::Status`.
///
/// It takes an [`Envelope`], an issue, a code, an error that derives `IntoEnvelope`, and the errors of
/// `anyhow`, `validator`, `garde`, `sqlx` and `jsonwebtoken`, with the feature of that name. Older
/// versions have the features `validator-0_20`, `garde-0_22`, `sqlx-0_8`, `jsonwebtoken-9`,
/// `jsonwebtoken-10` and `jsonwebtoken-11`.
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
    use super::{Envelope, Path};

    /// A result whose error is `Adapt`.
    ///
    /// When a method is not found, the compiler shows advice only from a bound on the receiver
    /// itself. So `ResultExt` asks for this of the result, and not for `Adapt` of its error.
    #[diagnostic::on_unimplemented(
        message = "the error of `{Self}` cannot be turned into issues",
        label = "tonic-issues does not know this error",
        note = "for an error of your own, add `#[derive(IntoEnvelope)]`",
        note = "for another crate's, turn on the feature of tonic-issues for its version: `anyhow`, `sqlx` (0.9), `sqlx-0_8`, `validator` (0.21), `validator-0_20`, `garde` (0.23), `garde-0_22`, `jsonwebtoken` (12), `jsonwebtoken-11`, `jsonwebtoken-10` or `jsonwebtoken-9`",
        note = "for another database driver's, use `Constraints::explain_facts`",
        note = "to mask it, write `.map_err(Envelope::internal)`"
    )]
    pub trait KnownError<T> {
        fn adapt_error(self) -> Result<T, Envelope>;

        fn adapt_error_at(self, path: impl Into<Path>) -> Result<T, Envelope>;
    }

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
        move_under(self.adapt(), &path)
    }
}

fn move_under(mut envelope: Envelope, path: &Path) -> Envelope {
    // An internal error is about no field.
    if !envelope.has(http::INTERNAL_SERVER_ERROR) {
        envelope.issues_mut().iter_mut().for_each(|issue| issue.move_under(path));
    }
    envelope
}

impl Adapt for Envelope {}

impl<L> Adapt for NewIssue<L> {}

impl<L> Adapt for Code<L> {}

// Without this attribute, the compiler would report the missing `Adapt` and leave out the advice.
#[diagnostic::do_not_recommend]
impl<T, E: Adapt> KnownError<T> for Result<T, E> {
    fn adapt_error(self) -> Result<T, Envelope> {
        self.map_err(E::adapt)
    }

    fn adapt_error_at(self, path: impl Into<Path>) -> Result<T, Envelope> {
        self.map_err(|error| error.adapt_at(path.into()))
    }
}

impl<T, E> sealed::Sealed for Result<T, E> {}

impl<T, E> ResultExt<T> for Result<T, E>
where
    Self: KnownError<T>,
{
    fn or_issues(self) -> Result<T, Envelope> {
        self.adapt_error()
    }

    fn or_issues_at(self, path: impl Into<Path>) -> Result<T, Envelope> {
        self.adapt_error_at(path)
    }
}

/// Logs an error that an envelope stands in for, since the envelope has none of its text.
fn log_cause(what: &str, envelope: &Envelope, error: &(dyn Error + 'static)) {
    let code = envelope.first().code();
    let cause = cause::chain(error);
    match envelope.status_number() {
        Some(500..) => tracing::warn!(target: "tonic_issues", code, cause, "{what}"),
        _ => tracing::info!(target: "tonic_issues", code, cause, "{what}"),
    }
}
