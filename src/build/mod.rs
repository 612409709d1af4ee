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
mod encoding;
mod paths;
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
    let out = env::var_os("OUT_DIR").map(PathBuf::from);
    let out = out.ok_or_else(|| error("OUT_DIR is not set: call this from a build.rs"))?;
    let compiler = sources::compile(protos, includes).map_err(Error)?;
    for file in compiler.files() {
        let mut places = includes.iter().map(|include| include.as_ref().join(file.name()));
        if let Some(path) = places.find(|path| path.exists()) {
            println!("cargo:rerun-if-changed={}", path.display());
        }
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

    let builder = configure(
        tonic_prost_build::configure().extern_path(".tonic_issues.v1", "::tonic_issues::pb"),
    );
    let [own_out, set_path, include_file] = ["out_dir", "file_descriptor_set_path", "include_file"]
        .map(|name| paths::setting(&builder, name));
    builder.compile_fds(compiler.file_descriptor_set()).map_err(error)?;

    // Not `file_descriptor_set()`: its prost_types form has no room for custom options.
    let descriptors = compiler.encode_file_descriptor_set();
    set_path.iter().try_for_each(|path| write(path, &descriptors))?;
    for (package, constants) in &packages {
        let stem = file_stem(package);
        for folder in own_out.iter().chain([&out]) {
            write(&folder.join(format!("{stem}.binpb")), &descriptors)?;
            write(
                &folder.join(format!("{stem}-issues.rs")),
                constants::descriptor_set(&stem) + constants,
            )?;
        }
    }
    let Some(path) = include_file.map(|name| own_out.unwrap_or(out).join(name)) else {
        return Ok(());
    };
    let modules =
        fs::read_to_string(&path).map_err(|why| error(format!("{}: {why}", path.display())))?;
    let with_constants = |line: &str| match line.trim_start().starts_with("include!") {
        true => format!("{line}\n{}\n", line.replace(".rs\"", "-issues.rs\"")),
        false => format!("{line}\n"),
    };
    write(&path, modules.lines().map(with_constants).collect::<String>())
}

fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    fs::write(path, contents).map_err(|why| error(format!("{}: {why}", path.display())))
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
