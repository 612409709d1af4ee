//! The integration tests, as one binary so that they link once.

mod adapters;
mod binding;
mod bodies;
mod cli;
mod compose;
mod derive;
mod disconnects;
mod failures;
mod folders;
mod formats;
mod gateway_cases;
mod generated;
mod json;
mod json_differential;
mod layer;
mod limits;
mod model;
mod openapi;
mod properties;
mod registry;
mod rules;
mod startup;
mod status;
mod streams;
mod support;
mod translations;
