use std::{fmt, sync::Arc, time::Duration};

use super::{ApiBuilder, report::Reporter};
use crate::{
    registry::{Registry, Translations},
    schema::Schema,
    status::DEFAULT_BUDGET,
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
#[derive(Clone)]
pub struct Api(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub schema: Schema,
    #[cfg(feature = "standard-rules")]
    pub rules: crate::rules::Engine,
    pub codes: Registry,
    pub translations: Translations,
    pub settings: Settings,
    pub reporter: Reporter,
}

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub mask_internal_errors: bool,
    pub trailer_budget: usize,
    pub max_message_size: usize,
    pub default_timeout: Option<Duration>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mask_internal_errors: true,
            trailer_budget: DEFAULT_BUDGET,
            max_message_size: 4 << 20,
            default_timeout: None,
        }
    }
}

impl Api {
    /// Starts from an encoded `FileDescriptorSet` with its imports, such as the `DESCRIPTOR_SET`
    /// that `include_proto!` brings.
    pub fn builder(descriptor_set: impl Into<Vec<u8>>) -> ApiBuilder {
        ApiBuilder::default().descriptor_set(descriptor_set)
    }

    /// The built-in codes, those that the protos declare and those given to the builder.
    pub fn codes(&self) -> &Registry {
        &self.0.codes
    }
}

impl Default for Api {
    fn default() -> Self {
        Self(Arc::new(Compiled {
            schema: Schema::empty(),
            #[cfg(feature = "standard-rules")]
            rules: Default::default(),
            codes: Registry::new(),
            translations: Translations::default(),
            settings: Settings::default(),
            reporter: Reporter::default(),
        }))
    }
}

impl fmt::Debug for Api {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Api")
            .field("methods", &self.0.schema.methods.len())
            .field("routes", &self.0.schema.routes.len())
            .field("settings", &self.0.settings)
            .finish_non_exhaustive()
    }
}
