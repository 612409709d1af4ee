//! Lets the gateway find the call that the layer makes of a gRPC request.
//!
//! The gateway only passes gRPC on. But if a layer between the two fails, as a timeout does, the gateway
//! has to answer. It then ends the layer's call, so that the hooks and the span see one call and not two.

use std::sync::{Arc, OnceLock};

use super::context::Call;

/// A request extension.
#[derive(Clone, Default)]
pub(crate) struct CallSlot(Arc<OnceLock<Arc<Call>>>);

impl CallSlot {
    /// A layer that retries makes several calls of one request, and the first stays.
    pub fn fill(&self, call: &Arc<Call>) {
        self.0.get_or_init(|| call.clone());
    }

    pub fn get(&self) -> Option<&Arc<Call>> {
        self.0.get()
    }
}
