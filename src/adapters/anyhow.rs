//! What an `anyhow::Error` holds that is meant for a caller.
//!
//! The errors of validator, garde and jsonwebtoken are not looked for. Inside anyhow, nothing says
//! whether they are about the request, or about the server's own settings or a token that it signs.

use std::fmt::{Debug, Display};

use anyhow::Error;
use tonic::Status;

use super::{Adapt, log_cause, move_under};
#[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
use super::{database::DatabaseFailure, sqlx::SqlxError};
use crate::{Code, Contract, Domain, Envelope, Http, NewIssue, Path, http};

/// An envelope, an issue or a code that is inside comes out whole, whether it is the error or a
/// context. A `tonic::Status` and a `sqlx::Error` become what they would outside anyhow. All else
/// is masked.
impl From<Error> for Envelope {
    fn from(error: Error) -> Self {
        if let Some(envelope) = raised(&error) {
            return envelope;
        }
        #[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
        if let Some(failure) = database_failure(&error) {
            return failure.envelope(&*error);
        }
        Self::internal(error)
    }
}

impl Adapt for Error {
    fn adapt_at(self, path: Path) -> Envelope {
        if let Some(envelope) = raised(&self) {
            return move_under(envelope, &path);
        }
        #[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
        if let Some(failure) = database_failure(&self)
            && let Some(envelope) = failure.envelope_at(&*self, path)
        {
            return envelope;
        }
        Envelope::internal(self)
    }
}

/// The answer that a handler has chosen, if it has.
///
/// anyhow's `downcast_ref` sees through contexts, but not into the sources of another error. So a
/// status or a database error that the user's own type wraps stays masked, as that type is.
fn raised(error: &Error) -> Option<Envelope> {
    if let Some(envelope) = Envelope::within(&**error) {
        return Some(envelope);
    }
    let envelope = match outermost_context(error) {
        // `Envelope::internal` gives the same code, and logs the error under an id.
        Some(envelope) if envelope.has(http::INTERNAL_SERVER_ERROR) => return None,
        Some(envelope) => envelope,
        None => Envelope::from(error.downcast_ref::<Status>()?.clone()),
    };
    let is_alone = (**error).is::<Status>() || error.source().is_none();
    if !is_alone {
        log_cause("error with context", &envelope, &**error);
    }
    Some(envelope)
}

/// The envelope, issue or code that was last given to `context`.
fn outermost_context(error: &Error) -> Option<Envelope> {
    let contexts = [
        context::<Envelope>(error),
        context::<NewIssue<Http>>(error),
        context::<NewIssue<Contract>>(error),
        context::<NewIssue<Domain>>(error),
        context::<Code<Http>>(error),
        context::<Code<Contract>>(error),
        context::<Code<Domain>>(error),
    ];
    // anyhow finds a context by its type but does not say where it is. A link of the chain has the
    // text of its context, so that gives the order.
    let depth = |text: &str| error.chain().take_while(|link| link.to_string() != text).count();
    let (_, envelope) = contexts.into_iter().flatten().min_by_key(|(text, _)| depth(text))?;
    Some(envelope)
}

/// The outermost context of this type, as text and as an envelope.
fn context<T>(error: &Error) -> Option<(String, Envelope)>
where
    T: Clone + Debug + Display + Into<Envelope> + Send + Sync + 'static,
{
    let value = error.downcast_ref::<T>()?;
    Some((value.to_string(), value.clone().into()))
}

#[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
fn database_failure(error: &Error) -> Option<DatabaseFailure> {
    #[cfg(feature = "sqlx")]
    if let Some(error) = error.downcast_ref::<sqlx::Error>() {
        return error.failure();
    }
    #[cfg(feature = "sqlx-0_8")]
    if let Some(error) = error.downcast_ref::<sqlx_core_0_8::Error>() {
        return error.failure();
    }
    None
}
