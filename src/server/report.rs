//! One `tracing` event for each failure, and one warning for each code that should not be raised.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, PoisonError},
};

use tonic::Code;

use super::call::Call;
use crate::{
    model::{Envelope, Issue, Layer, text},
    registry::Registry,
    schema::Method,
};

/// An upstream can invent codes without end, so only this many are remembered and warned of.
const MAX_WARNINGS: usize = 1024;

/// Counts calls and failures.
pub(crate) trait Observer: Send + Sync {
    fn call(&self, method: Option<&Method>);
    fn failure(&self, method: Option<&Method>, envelope: &Envelope, codes: &Registry);
}

#[derive(Default)]
pub(crate) struct Reporter {
    warned: Mutex<HashSet<(Layer, String)>>,
    undescribed: Mutex<HashSet<String>>,
    pub observer: Option<Arc<dyn Observer>>,
}

impl Reporter {
    pub(super) fn call(&self, method: Option<&Method>) {
        if let Some(observer) = &self.observer {
            observer.call(method);
        }
    }

    pub(super) fn failure(&self, call: &Call, envelope: &Envelope) {
        let method = match (call.method(), &call.uri) {
            (Some(method), _) => method.path.as_str(),
            (None, uri) => uri.as_ref().map_or("", http::Uri::path),
        };
        let (layer, status) = (envelope.layer().as_str(), envelope.0.status);
        let error_id = envelope.first().meta().get("error_id").and_then(|id| id.as_str());
        let cause = envelope.0.cause.as_deref();
        let mut codes: Vec<&str> = Vec::new();
        for code in envelope.iter().map(Issue::code) {
            if !codes.contains(&code) {
                codes.push(code);
            }
        }
        macro_rules! event {
            ($level:ident) => {
                tracing::$level!(target: "tonic_issues", method, layer, codes = codes.join(","), status, error_id, cause, "call failed")
            };
        }
        match status {
            Some(500) => event!(error),
            Some(501..) => event!(warn),
            _ => event!(info),
        }

        let registry = &call.api().codes;
        for code in &codes {
            self.check_code(registry, envelope.layer(), code, method);
        }
        if let Some(observer) = &self.observer {
            observer.failure(call.method(), envelope, registry);
        }
    }

    /// Warns once that a method which the descriptors lack was served, and so with no rules.
    #[cold]
    pub(super) fn undescribed(&self, call: &Call, answer: &http::HeaderMap) {
        // These come for any path that a caller makes up.
        let unserved = [
            Code::Unimplemented,
            Code::Unauthenticated,
            Code::PermissionDenied,
            Code::Unavailable,
            Code::ResourceExhausted,
        ];
        let code = answer.get("grpc-status").map(|code| Code::from_bytes(code.as_bytes()));
        let method = text::cut(call.uri.as_ref().map_or("", http::Uri::path), 256);
        if call.api().schema.methods.is_empty()
            || method.starts_with("/grpc.")
            || code.is_some_and(|code| unserved.contains(&code))
        {
            return;
        }
        let mut warned = self.undescribed.lock().unwrap_or_else(PoisonError::into_inner);
        if warned.len() < MAX_WARNINGS && !warned.contains(method) {
            warned.insert(method.to_owned());
            tracing::warn!(target: "tonic_issues", method, "a method that the descriptors lack was served with no rules");
        }
    }

    fn check_code(&self, registry: &Registry, layer: Layer, code: &str, method: &str) {
        let entry = registry.get(layer, code);
        if entry.is_some_and(|entry| !entry.deprecated) {
            return;
        }
        let mut warned = self.warned.lock().unwrap_or_else(PoisonError::into_inner);
        if warned.len() == MAX_WARNINGS || !warned.insert((layer, code.to_owned())) {
            return;
        }
        let layer = layer.as_str();
        match entry {
            Some(entry) => {
                let replaced_by = entry.replaced_by.as_deref();
                tracing::warn!(target: "tonic_issues", method, layer, code, replaced_by, "a deprecated code was raised");
            }
            None => {
                tracing::warn!(target: "tonic_issues", method, layer, code, "an unregistered code was raised")
            }
        }
    }
}
