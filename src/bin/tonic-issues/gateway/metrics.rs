//! Prometheus metrics. Every label comes from the schema, so callers cannot add series.

use std::{
    sync::{Arc, PoisonError, RwLock, atomic::Ordering::Relaxed},
    time::Instant,
};

use foldhash::HashMap;
use prometheus_client::{
    encoding::text,
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram},
    registry,
};
use tonic_issues::{Api, ApiBuilder, Envelope, MemoryBudget, Registry};
use tracing_appender::non_blocking::ErrorCounter;

use super::room::Room;
use crate::upstream::Stats;

/// The label of a method or a code that the schema does not have.
const OTHER: &str = "other";
/// In seconds: those that OpenTelemetry advises for RPC, and two below them.
const BUCKETS: [f64; 16] = [
    0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0,
];

type Labels<const N: usize> = [(&'static str, String); N];

pub(super) struct Metrics {
    registry: registry::Registry,
    calls: Family<Labels<1>, Counter>,
    failures: Family<Labels<3>, Counter>,
    validations: Family<Labels<2>, Counter>,
    durations: Family<Labels<1>, Histogram>,
    by_method: RwLock<HashMap<String, Arc<Series>>>,
    memory: MemoryBudget,
    buffered: Gauge,
    pub room: Arc<Room>,
    admitted: Gauge,
    dropped_lines: (Option<ErrorCounter>, Counter),
    pub connections: Gauge,
    pub upstreams: Stats,
}

/// What is counted of one method, so that a call makes no labels.
struct Series {
    method: String,
    calls: Counter,
    /// Made at the first call, since a histogram takes many lines.
    duration: std::sync::OnceLock<Histogram>,
    durations: Family<Labels<1>, Histogram>,
    failures: Family<Labels<3>, Counter>,
    validations: Family<Labels<2>, Counter>,
    codes: Arc<Registry>,
}

impl Metrics {
    pub fn new(memory: MemoryBudget, room: Arc<Room>, dropped: Option<ErrorCounter>) -> Self {
        let (calls, failures, validations) =
            (Family::default(), Family::default(), Family::default());
        let durations = Family::new_with_constructor((|| Histogram::new(BUCKETS)) as fn() -> _);
        let mut registry = registry::Registry::with_prefix("tonic_issues");
        registry.register("calls", "Calls started, over any protocol", calls.clone());
        registry.register(
            "failures",
            "Calls failed, by the code of their first issue",
            failures.clone(),
        );
        registry.register(
            "call_duration_seconds",
            "Time from a call's headers to its end",
            durations.clone(),
        );
        registry.register(
            "validations",
            "Validate-only calls, which count nowhere else, by whether they passed",
            validations.clone(),
        );
        let (buffered, connections, upstreams) =
            (Gauge::default(), Gauge::default(), Stats::default());
        registry.register(
            "buffered_bytes",
            "Bytes that count against --max-buffered",
            buffered.clone(),
        );
        let admitted = Gauge::default();
        registry.register(
            "call_memory_bytes",
            "Bytes that count against --max-call-memory",
            admitted.clone(),
        );
        let dropped_lines = (dropped, Counter::default());
        registry.register(
            "log_lines_dropped",
            "Lines that the log's reader was too slow for",
            dropped_lines.1.clone(),
        );
        registry.register("connections", "Open connections from callers", connections.clone());
        upstreams.register(&mut registry);
        Self {
            registry,
            calls,
            failures,
            validations,
            durations,
            by_method: RwLock::default(),
            memory,
            buffered,
            room,
            admitted,
            dropped_lines,
            connections,
            upstreams,
        }
    }

    /// Makes an API count its calls and its bodies here.
    pub fn equip(self: &Arc<Self>, builder: ApiBuilder) -> ApiBuilder {
        let metrics = self.clone();
        builder.max_buffered(self.memory.clone()).on_call(move |call| {
            let by_method = metrics.by_method.read().unwrap_or_else(PoisonError::into_inner);
            let series = by_method.get(call.method().unwrap_or(OTHER)).cloned();
            let is_real = !call.is_validate_only();
            series.iter().filter(|_| is_real).for_each(|series| _ = series.calls.inc());
            let start = Instant::now();
            move |failure| match series {
                Some(series) if is_real => series.end(start, failure),
                Some(series) => series.end_validation(failure),
                None => {}
            }
        })
    }

    /// Starts the series of an API's methods at zero.
    pub fn list(&self, api: &Api) {
        let codes = Arc::new(api.codes().clone());
        let series = |method: &str| Series {
            method: method.to_owned(),
            calls: self.calls.get_or_create(&[("method", method.to_owned())]).clone(),
            duration: Default::default(),
            durations: self.durations.clone(),
            failures: self.failures.clone(),
            validations: self.validations.clone(),
            codes: codes.clone(),
        };
        let methods = api.methods().map(|method| method.path()).chain([OTHER]);
        let mut by_method = self.by_method.write().unwrap_or_else(PoisonError::into_inner);
        by_method.extend(methods.map(|method| (method.to_owned(), series(method).into())));
    }

    pub fn to_text(&self) -> String {
        self.buffered.set(self.memory.used() as i64);
        self.admitted.set(self.room.used() as i64);
        if let (Some(dropped), counter) = &self.dropped_lines {
            counter.inner().store(dropped.dropped_lines() as u64, Relaxed);
        }
        let mut page = String::new();
        // Writing to a string cannot fail.
        let _ = text::encode(&mut page, &self.registry);
        page
    }
}

impl Series {
    fn end_validation(&self, failure: Option<&Envelope>) {
        let outcome = if failure.is_some() { "refused" } else { "passed" };
        let labels = [("method", self.method.clone()), ("outcome", outcome.to_owned())];
        self.validations.get_or_create(&labels).inc();
    }

    fn end(&self, start: Instant, failure: Option<&Envelope>) {
        let method = || ("method", self.method.clone());
        let duration =
            self.duration.get_or_init(|| self.durations.get_or_create(&[method()]).clone());
        duration.observe(start.elapsed().as_secs_f64());
        if let Some(envelope) = failure {
            let (layer, code) = (envelope.layer(), envelope.first().code());
            let code = if self.codes.contains(layer, code) { code } else { OTHER };
            self.failures
                .get_or_create(&[method(), ("layer", layer.to_string()), ("code", code.to_owned())])
                .inc();
        }
    }
}
