use super::Adapt;
use crate::Envelope;

/// An envelope, an issue or a code that is inside comes out whole, whatever context was added to
/// it. All else is masked.
impl From<anyhow::Error> for Envelope {
    fn from(error: anyhow::Error) -> Self {
        Self::within(&*error).unwrap_or_else(|| Self::internal(error))
    }
}

impl Adapt for anyhow::Error {}
