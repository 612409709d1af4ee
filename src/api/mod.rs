//! An API's schema, codes and settings: gathered by the builder, and compiled once.

mod builder;
mod compiled;
mod observer;
#[cfg(feature = "standard-rules")]
mod rule_settings;
mod settings;
mod warnings;

pub use builder::ApiBuilder;
pub use compiled::Api;
pub(crate) use observer::Observer;
