//! The failure pipeline, as a real application meets it.

mod axum;
mod details;
mod hooks;
mod losses;
mod masking;
mod relays;
mod unharmed;
