//! An API's schema, codes and settings: gathered by the builder, and compiled once.

mod builder;
mod compiled;
mod detail_types;
mod failure_settings;
pub(crate) mod hooks;
mod memory;
mod message_settings;
mod method;
mod method_settings;
mod passive;
mod route_settings;
#[cfg(feature = "standard-rules")]
mod rule_settings;
mod settings;
mod warnings;

pub use builder::ApiBuilder;
pub use compiled::Api;
pub use hooks::{FailedCall, StartedCall};
pub use memory::MemoryBudget;
pub(crate) use memory::{Account, Claim, Reservation, Side, UNCOUNTED_BYTES};
pub use method::Method;
pub use method_settings::MethodSettings;
pub(crate) use settings::{Limits, Protection, Settings};
