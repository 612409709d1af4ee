#![doc = include_str!("../README.md")]
#![allow(clippy::needless_doctest_main)]

mod constants;
mod descriptors;
mod encoding;
mod files;
mod items;
mod names;
mod output;
mod packages;
mod paths;
mod scopes;
mod settings;
mod sources;

use std::{
    env, fmt,
    path::{Path, PathBuf},
};

use prost_reflect::DescriptorPool;
pub use tonic_prost_build::{Builder, Config};

use self::output::{Output, Wanted};

/// Why the protos could not be compiled, with the file and line where there is one.
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The plain text, since that is what a failed `build.rs` prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Generates code with the default settings of [`Generator`].
///
/// # Errors
///
/// If a proto does not compile or a code is declared wrongly.
pub fn compile(protos: &[impl AsRef<Path>], includes: &[impl AsRef<Path>]) -> Result<(), Error> {
    Generator::new().compile(protos, includes)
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

/// Generates code, with a say in how.
///
/// ```no_run
/// let mut config = tonic_issues_build::Config::new();
/// config.enable_type_names().type_name_domain(["."], "type.googleapis.com");
/// config.btree_map(["."]);
///
/// tonic_issues_build::Generator::new()
///     .tonic(|builder| builder.build_client(false))
///     .prost(config)
///     .compile(&["proto/shop.proto"], &["proto"])?;
/// # Ok::<(), tonic_issues_build::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Generator {
    tonic: Builder,
    prost: Config,
    has_messages: bool,
    has_paths: bool,
    maps_status: bool,
}

impl Default for Generator {
    fn default() -> Self {
        let mut prost = Config::new();
        prost.enable_type_names().type_name_domain(["."], "type.googleapis.com");
        Self {
            tonic: tonic_prost_build::configure()
                .extern_path(".tonic_issues.v1", "::tonic_issues::pb"),
            prost,
            has_messages: true,
            has_paths: true,
            maps_status: true,
        }
    }
}

impl Generator {
    /// Messages with their type names, servers, clients, codes and paths, written to `OUT_DIR`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Changes tonic's builder. A `file_descriptor_set_path` gets the descriptors with their options,
    /// an `include_file` brings the codes and paths too, and with an `out_dir` no `build.rs` is needed.
    pub fn tonic(mut self, configure: impl FnOnce(Builder) -> Builder) -> Self {
        self.tonic = configure(self.tonic);
        self
    }

    /// Replaces prost's settings, so that type names and type URLs are what prost alone would make of
    /// `config`. `Api::validate` and `Api::embed` need its `enable_type_names`. A type URL has no
    /// domain unless you also say `type_name_domain(["."], "type.googleapis.com")`, as the default does.
    pub fn prost(mut self, config: Config) -> Self {
        self.prost = config;
        self
    }

    /// Turn this off where another tool, such as `buf generate`, writes the messages and services.
    pub fn messages(mut self, on: bool) -> Self {
        self.has_messages = on;
        self
    }

    /// Turn this off if your own code gives messages a function named `path`.
    pub fn paths(mut self, on: bool) -> Self {
        self.has_paths = on;
        self
    }

    /// Makes `google.rpc.Status` the type that `Api::embed` gives, unless tonic's builder has an
    /// `extern_path` for it. Turn this off to have it generated.
    pub fn rpc_status(mut self, on: bool) -> Self {
        self.maps_status = on;
        self
    }

    /// Generates code for these files and all that they import.
    ///
    /// # Errors
    ///
    /// If a proto does not compile or a code is declared wrongly.
    pub fn compile(
        self,
        protos: &[impl AsRef<Path>],
        includes: &[impl AsRef<Path>],
    ) -> Result<(), Error> {
        let compiler = sources::compile(protos, includes).map_err(Error)?;
        let out = out_dir();
        for file in compiler.files().filter(|_| out.is_some()) {
            let mut places = includes.iter().map(|include| include.as_ref().join(file.name()));
            if let Some(path) = places.find(|path| path.exists()) {
                println!("cargo:rerun-if-changed={}", path.display());
            }
        }
        // Not `file_descriptor_set()`: its prost_types form has no room for custom options.
        let (pool, set) = (compiler.descriptor_pool(), compiler.encode_file_descriptor_set());
        let output = Output::new(&self, &pool, &set, out).map_err(Error)?;
        output.write(self, Wanted::All).map_err(Error)
    }

    /// Generates code from an encoded descriptor set, such as `buf build -o FILE` writes. Packages
    /// that are only imported for their options get none.
    ///
    /// # Errors
    ///
    /// If the set is damaged or a code is declared wrongly.
    pub fn compile_set(self, descriptor_set: &[u8]) -> Result<(), Error> {
        let pool = DescriptorPool::decode(descriptor_set)
            .map_err(|why| Error(format!("the descriptor set is not valid: {why}")))?;
        let output = Output::new(&self, &pool, descriptor_set, out_dir()).map_err(Error)?;
        output.write(self, Wanted::InUse).map_err(Error)
    }
}

fn out_dir() -> Option<PathBuf> {
    env::var_os("OUT_DIR").map(PathBuf::from)
}
