//! A database's errors, whatever the driver. The database's own message goes to the log, and never
//! to the caller.

mod constraints;
mod facts;
mod failure;
#[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
mod place;
mod violation;

pub use self::{constraints::Constraints, facts::DatabaseFacts};
#[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
pub(super) use self::{constraints::Explain, failure::DatabaseFailure};
