//! What the metrics tell of the upstreams.

use prometheus_client::{
    metrics::{counter::Counter, gauge::Gauge},
    registry::Registry,
};

#[derive(Clone, Default)]
pub(crate) struct Stats {
    pub(super) addresses: Gauge,
    pub(super) healthy: Gauge,
    pub(super) connections: Gauge,
    pub(super) ejections: Counter,
    pub(super) retries: Counter,
}

impl Stats {
    pub fn register(&self, registry: &mut Registry) {
        let registry = registry.sub_registry_with_prefix("upstream");
        registry.register(
            "addresses",
            "Addresses that the upstreams resolve to",
            self.addresses.clone(),
        );
        registry.register("healthy", "Those of them that are not ejected", self.healthy.clone());
        registry.register("connections", "Connections in their pools", self.connections.clone());
        registry.register(
            "ejections",
            "Times that an address was taken out",
            self.ejections.clone(),
        );
        registry.register(
            "retries",
            "Calls tried again, since no upstream had seen them",
            self.retries.clone(),
        );
    }
}
