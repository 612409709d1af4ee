//! Compiles protos from a `build.rs`.
//!
//! ```no_run
//! fn main() -> Result<(), tonic_issues::build::Error> {
//!     tonic_issues::build::compile(&["proto/billing.proto"], &["proto"])
//! }
//! ```
//!
//! [`include_proto!`](crate::include_proto) then brings in the result. Prefer the crate
//! `tonic-issues-build`, which does this module's work. It is much quicker to build, and it also
//! generates type names and paths, which here could collide with code of your own.

#![allow(clippy::needless_doctest_main)]

use std::{fmt, path::Path};

use prost_reflect::DescriptorPool;
use tonic_issues_build::{Config, Generator};
use tonic_prost_build::Builder;

use crate::registry::{Registry, declared};

/// Why the protos could not be compiled, with the file and line where there is one.
#[derive(thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// The plain text, since that is what a failed `build.rs` prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn error(cause: impl fmt::Display) -> Error {
    Error(cause.to_string())
}

/// Generates messages, servers and clients as `tonic-prost-build` does, a constant for each
/// declared code, and the descriptor set.
///
/// # Errors
///
/// If a proto does not compile or a code is declared wrongly.
pub fn compile(protos: &[impl AsRef<Path>], includes: &[impl AsRef<Path>]) -> Result<(), Error> {
    compile_with(protos, includes, |builder| builder)
}

/// Like [`compile`], with a say in the generated code. A `file_descriptor_set_path` gets the
/// descriptors with their options, and an `include_file` brings the constants too.
///
/// ```no_run
/// tonic_issues::build::compile_with(&["proto/billing.proto"], &["proto"], |builder| {
///     builder.build_client(false)
/// })?;
/// # Ok::<(), tonic_issues::build::Error>(())
/// ```
///
/// # Errors
///
/// If a proto does not compile or a code is declared wrongly.
pub fn compile_with(
    protos: &[impl AsRef<Path>],
    includes: &[impl AsRef<Path>],
    configure: impl FnOnce(Builder) -> Builder,
) -> Result<(), Error> {
    let pool = DescriptorPool::decode(&*descriptor_set(protos, includes)?).map_err(error)?;
    let mut registry = Registry::new();
    let mut entries = declared::codes(&pool).map_err(error)?.into_iter().flat_map(|it| it.1);
    entries.try_for_each(|entry| registry.insert(entry)).map_err(error)?;

    let plain = Generator::new().prost(Config::new()).paths(false).rpc_status(false);
    plain.tonic(configure).compile(protos, includes).map_err(error)
}

/// Compiles protos to an encoded descriptor set for `Api::builder`, with no generated code. It
/// works outside a `build.rs` too.
///
/// # Errors
///
/// If a proto does not compile.
pub fn descriptor_set(
    protos: &[impl AsRef<Path>],
    includes: &[impl AsRef<Path>],
) -> Result<Vec<u8>, Error> {
    tonic_issues_build::descriptor_set(protos, includes).map_err(error)
}
