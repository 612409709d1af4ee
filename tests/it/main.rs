//! The integration tests, as one binary so that they link once.

mod binding;
mod bodies;
mod compose;
mod gateway_cases;
mod json;
mod json_differential;
mod layer;
mod limits;
mod model;
mod properties;
mod rules;
mod rules_differential;
mod startup;
mod status;
mod streams;
mod support;
