use crate::{model::Envelope, registry::Registry, schema::Method};

/// Counts calls and failures.
pub(crate) trait Observer: Send + Sync {
    fn call(&self, method: Option<&Method>);
    fn failure(&self, method: Option<&Method>, envelope: &Envelope, codes: &Registry);
}
