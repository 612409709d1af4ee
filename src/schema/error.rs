use crate::registry::RegistryError;

/// Why an [`Api`](crate::Api) could not be built. The text names the method, field, code or setting.
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(pub(crate) String);

/// The plain text, since that is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for BuildError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<RegistryError> for BuildError {
    fn from(error: RegistryError) -> Self {
        Self(error.0)
    }
}
