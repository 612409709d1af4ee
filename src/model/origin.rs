//! Which call an envelope was made for.

/// A layer marks each envelope that it sends with its method. One that arrives with another mark
/// was passed on from another call, and its paths are not about this request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Origin(pub u32);

impl Origin {
    /// Raised in this call, and not yet through a layer.
    pub const HERE: Self = Self(0);
    /// Received from a server that left no mark.
    pub const ELSEWHERE: Self = Self(1);

    /// FNV-1a of `/package.Service/Method`.
    pub fn of_method(path: &str) -> Self {
        let hash = path
            .bytes()
            .fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        Self(hash.max(2))
    }
}
