//! Compiles protos from a `build.rs`, keeping the options that rules, routes and codes live in.
//!
//! ```no_run
//! fn main() -> Result<(), tonic_issues::build::Error> {
//!     tonic_issues::build::compile(&["proto/billing.proto"], &["proto"])
//! }
//! ```
//!
//! [`include_proto!`](crate::include_proto) then brings in the result. The protos may import
//! `google/protobuf/*`, `buf/validate/validate.proto`, `validate/validate.proto`,
//! `tonic_issues/v1/*` and, of `google/api`, `annotations`, `http`, `httpbody` and
//! `field_behavior`. A copy on the include path wins.

#![allow(clippy::needless_doctest_main)]

mod constants;
mod sources;

use std::{
    collections::BTreeMap,
    env, fmt, fs,
    path::{Path, PathBuf},
};

use heck::ToSnakeCase;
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

/// Like [`compile`], with a say in the generated code. Leave the builder's `out_dir` as it is.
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
    let out = env::var_os("OUT_DIR").map(PathBuf::from);
    let out = out.ok_or_else(|| error("OUT_DIR is not set: call this from a build.rs"))?;
    let compiler = sources::compile(protos, includes).map_err(Error)?;
    for path in compiler.files().filter_map(|file| file.path()) {
        println!("cargo:rerun-if-changed={}", path.display());
    }

    let pool = compiler.descriptor_pool();
    let mut packages: BTreeMap<_, _> =
        pool.files().map(|file| (file.package_name().to_owned(), String::new())).collect();
    let mut registry = Registry::new();
    for (codes, entries) in declared::codes(&pool).map_err(error)? {
        *packages.entry(codes.package_name().to_owned()).or_default() +=
            &constants::module(&codes, &entries);
        entries.into_iter().try_for_each(|entry| registry.insert(entry)).map_err(error)?;
    }

    // Not `file_descriptor_set()`: its prost_types form has no room for custom options.
    let descriptors = compiler.encode_file_descriptor_set();
    for (package, constants) in packages {
        let stem = file_stem(&package);
        let write = |name: String, contents: &[u8]| {
            fs::write(out.join(&name), contents).map_err(|e| error(format!("{name}: {e}")))
        };
        write(format!("{stem}.binpb"), &descriptors)?;
        write(
            format!("{stem}-issues.rs"),
            (constants::descriptor_set(&stem) + &constants).as_bytes(),
        )?;
    }
    let builder =
        tonic_prost_build::configure().extern_path(".tonic_issues.v1", "::tonic_issues::pb");
    configure(builder).compile_fds(compiler.file_descriptor_set()).map_err(error)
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
    Ok(sources::compile(protos, includes).map_err(Error)?.encode_file_descriptor_set())
}

/// The name that prost gives a package's file.
fn file_stem(package: &str) -> String {
    match package {
        "" => "_".to_owned(),
        _ => package.split('.').map(ToSnakeCase::to_snake_case).collect::<Vec<_>>().join("."),
    }
}
