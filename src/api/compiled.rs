use std::{
    fmt,
    sync::{Arc, RwLock},
};

use super::{hooks::Hooks, memory::MemoryBudget, settings::Settings, warnings::Warnings};
use crate::{
    messages::Messages, registry::Registry, routes::Routes, rules::Engine, schema::Schema,
};

/// A service's schema, codes and settings, checked and compiled once. Clones share it.
///
/// `Api::default()` has no descriptors: a layer made from it still turns every failure into an
/// envelope, but checks no rules and rewrites no paths.
///
/// ```
/// # use tonic_issues::{Api, IssuesLayer};
/// # const DESCRIPTOR_SET: &[u8] = tonic_issues::pb::FILE_DESCRIPTOR_SET;
/// let api = Api::builder(DESCRIPTOR_SET).base_path("/api/v1").build()?;
/// let layer = IssuesLayer::new(&api);
/// # Ok::<(), tonic_issues::BuildError>(())
/// ```
#[derive(Clone, Default)]
pub struct Api(Arc<Compiled>);

#[derive(Default)]
pub(super) struct Compiled {
    pub schema: Schema,
    pub detail_types: RwLock<Vec<Schema>>,
    pub routes: Routes,
    pub rules: Engine,
    pub codes: Registry,
    pub messages: Messages,
    pub settings: Settings,
    /// Those of gRPC calls and ordinary HTTP routes, if the layer is passive.
    pub passive: Option<Settings>,
    pub hooks: Hooks,
    pub warnings: Warnings,
}

impl Api {
    pub(super) fn new(compiled: Compiled) -> Self {
        Self(Arc::new(compiled))
    }

    /// The built-in codes, those that the protos declare and those given to the builder.
    pub fn codes(&self) -> &Registry {
        &self.0.codes
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.0.schema
    }

    pub(super) fn detail_types(&self) -> &RwLock<Vec<Schema>> {
        &self.0.detail_types
    }

    pub(crate) fn routes(&self) -> &Routes {
        &self.0.routes
    }

    pub(crate) fn rules(&self) -> &Engine {
        &self.0.rules
    }

    pub(crate) fn messages(&self) -> &Messages {
        &self.0.messages
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(crate) fn is_passive(&self) -> bool {
        self.0.passive.is_some()
    }

    /// The settings of a call that is passive, or of one that is not.
    pub(crate) fn settings_for(&self, is_passive: bool) -> &Settings {
        match &self.0.passive {
            Some(passive) if is_passive => passive,
            _ => &self.0.settings,
        }
    }

    pub(crate) fn warnings(&self) -> &Warnings {
        &self.0.warnings
    }

    pub(crate) fn memory(&self) -> Option<&MemoryBudget> {
        self.settings().max_buffered.as_ref()
    }

    pub(crate) fn hooks(&self) -> &Hooks {
        &self.0.hooks
    }

    /// Whether the two are clones of one.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Api {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Api")
            .field("methods", &self.0.schema.methods.len())
            .field("routes", &self.routes().all().len())
            .field("settings", self.settings())
            .finish_non_exhaustive()
    }
}
