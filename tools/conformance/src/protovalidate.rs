//! The executor for Buf's `protovalidate-conformance`: one `TestConformanceRequest` on standard
//! input, and one `TestConformanceResponse` on standard output. With `--legacy-rules` it enforces
//! protoc-gen-validate's rules instead. With `--no-gates` it judges every item of a list in full.

use std::{
    collections::HashMap,
    error::Error,
    io::{self, Read, Write},
};

use prost::Message;
use tonic_issues::{__internals::Validator, Api};

#[derive(Message)]
struct Request {
    /// Kept encoded, since `prost_types` would drop its options.
    #[prost(bytes, tag = "2")]
    descriptor_set: Vec<u8>,
    #[prost(map = "string, message", tag = "3")]
    cases: HashMap<String, Any>,
}

#[derive(PartialEq, Message)]
struct Any {
    #[prost(string, tag = "1")]
    type_url: String,
    #[prost(bytes, tag = "2")]
    value: Vec<u8>,
}

#[derive(Message)]
struct Response {
    #[prost(map = "string, message", tag = "1")]
    results: HashMap<String, TestResult>,
}

#[derive(PartialEq, Message)]
struct TestResult {
    #[prost(oneof = "Outcome", tags = "1, 2, 3, 4")]
    outcome: Option<Outcome>,
}

#[derive(PartialEq, prost::Oneof)]
enum Outcome {
    #[prost(bool, tag = "1")]
    Success(bool),
    #[prost(bytes, tag = "2")]
    Violations(Vec<u8>),
    #[prost(string, tag = "3")]
    CompilationError(String),
    #[prost(string, tag = "4")]
    RuntimeError(String),
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut legacy_rules, mut has_gates) = (false, true);
    for flag in std::env::args().skip(1) {
        match flag.as_str() {
            "--legacy-rules" => legacy_rules = true,
            "--no-gates" => has_gates = false,
            _ => return Err("the only flags are --legacy-rules and --no-gates".into()),
        }
    }
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input)?;
    let request = Request::decode(input.as_slice())?;
    let api = Api::builder(request.descriptor_set).build()?;

    let (mut validators, mut response) = (HashMap::new(), Response::default());
    for (case, message) in &request.cases {
        let name = message.type_url.rsplit('/').next().unwrap_or_default();
        let validator = validators.entry(name).or_insert_with(|| {
            let validator = Validator::new(&api, name, legacy_rules);
            if has_gates { validator } else { validator.map(Validator::without_gates) }
        });
        let outcome = match validator.as_ref().map(|validator| validator.validate(&message.value)) {
            Ok(Ok(violations)) if violations.is_empty() => Outcome::Success(true),
            Ok(Ok(violations)) => Outcome::Violations(violations),
            Ok(Err(why)) => Outcome::RuntimeError(why),
            Err(why) => Outcome::CompilationError(why.clone()),
        };
        response.results.insert(case.clone(), TestResult { outcome: Some(outcome) });
    }
    Ok(io::stdout().write_all(&response.encode_to_vec())?)
}
