//! Prometheus counters. Every label comes from the schema, so callers cannot add series.

use std::sync::OnceLock;

use prometheus_client::{
    encoding::text,
    metrics::{counter::Counter, family::Family},
    registry,
};

use crate::{Api, Envelope, Registry, api::Observer, schema::Method};

/// The label of a method or a code that the schema does not have.
const OTHER: &str = "other";

type Labels<const N: usize> = [(&'static str, String); N];

pub(super) struct Metrics {
    registry: registry::Registry,
    calls: Family<Labels<1>, Counter>,
    failures: Family<Labels<3>, Counter>,
    /// The counters of `calls` by method index, and last the one for other methods.
    by_method: OnceLock<Vec<Counter>>,
}

fn name(method: Option<&Method>) -> String {
    method.map_or(OTHER, |method| method.path.as_str()).to_owned()
}

impl Metrics {
    pub fn new() -> Self {
        let (calls, failures) = (Family::default(), Family::default());
        let mut registry = registry::Registry::with_prefix("tonic_issues");
        registry.register("calls", "Calls started, over either protocol", calls.clone());
        registry.register(
            "failures",
            "Calls failed, by the code of their first issue",
            failures.clone(),
        );
        Self { registry, calls, failures, by_method: OnceLock::new() }
    }

    pub fn list_methods(&self, api: &Api) {
        let methods = api.schema().methods.iter().map(Some).chain([None]);
        let counter = |method| self.calls.get_or_create(&[("method", name(method))]).clone();
        self.by_method.get_or_init(|| methods.map(counter).collect());
    }

    pub fn to_text(&self) -> String {
        let mut page = String::new();
        // Writing to a string cannot fail.
        let _ = text::encode(&mut page, &self.registry);
        page
    }
}

impl Observer for Metrics {
    fn call(&self, method: Option<&Method>) {
        let counters = self.by_method.get().map_or(&[][..], Vec::as_slice);
        if let Some(counter) = method.map_or(counters.last(), |method| counters.get(method.index)) {
            counter.inc();
        }
    }

    fn failure(&self, method: Option<&Method>, envelope: &Envelope, codes: &Registry) {
        let layer = envelope.layer();
        let code = codes.get(layer, envelope.first().code()).map_or(OTHER, |entry| &entry.name);
        let labels =
            [("method", name(method)), ("layer", layer.to_string()), ("code", code.to_owned())];
        self.failures.get_or_create(&labels).inc();
    }
}
