//! Runs prost and tonic, and writes our files beside theirs.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use prost_reflect::{DescriptorPool, prost_types::FileDescriptorSet};

use crate::{Generator, constants, names, paths, settings};

/// Most schemas import these for their options, or use types of theirs that a crate already has.
const BORROWED: [&str; 6] =
    ["buf.validate", "google.api", "google.protobuf", "google.rpc", "tonic_issues.v1", "validate"];

pub(crate) struct Output<'a> {
    generator: Generator,
    pool: &'a DescriptorPool,
    descriptor_set: &'a [u8],
    packages: BTreeSet<String>,
    /// prost writes to the first. `include_proto!` reads from `OUT_DIR`, so ours go there too.
    folders: Vec<PathBuf>,
}

impl<'a> Output<'a> {
    pub fn new(
        generator: Generator,
        pool: &'a DescriptorPool,
        descriptor_set: &'a [u8],
        out_dir: Option<PathBuf>,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Self, String> {
        let own = settings::path(&generator.tonic, "out_dir");
        // Cargo sets `OUT_DIR` for a test or a program too, and `TARGET` only for a `build.rs`.
        let out_dir = out_dir.filter(|_| own.is_none() || std::env::var_os("TARGET").is_some());
        let folders = Vec::from_iter(own.into_iter().chain(out_dir));
        if folders.is_empty() {
            return Err("OUT_DIR is not set: call this from a build.rs, or give an out_dir".into());
        }
        let mut packages: BTreeSet<_> =
            pool.files().map(|it| it.package_name().to_owned()).collect();
        packages.retain(|package| is_wanted(package));
        Ok(Self { generator, pool, descriptor_set, packages, folders })
    }

    pub fn write(self) -> Result<(), String> {
        let Self { generator, pool, descriptor_set, packages, folders } = self;
        let Generator { mut tonic, prost, has_messages, has_paths, maps_status } = generator;
        let [set_path, include_file] =
            ["file_descriptor_set_path", "include_file"].map(|name| settings::path(&tonic, name));
        if maps_status && !settings::is_extern(&tonic, ".google.rpc.Status") {
            tonic = tonic.extern_path(".google.rpc.Status", "::tonic_issues::pb::RpcStatus");
        }
        // prost has to see every file, and generates nothing for a package that is elsewhere.
        for package in BORROWED.iter().filter(|it| !packages.contains(**it)) {
            let path = format!(".{package}");
            let is_there = pool.files().any(|file| file.package_name() == *package);
            if is_there && *package != "google.protobuf" && !settings::is_extern(&tonic, &path) {
                tonic = tonic.extern_path(path, "::unused");
            }
        }
        fs::create_dir_all(&folders[0]).map_err(at(&folders[0]))?;
        if has_messages {
            let files =
                FileDescriptorSet { file: pool.file_descriptor_protos().cloned().collect() };
            tonic.compile_fds_with_config(files, prost).map_err(|why| why.to_string())?;
        }

        set_path.iter().try_for_each(|path| write(path, descriptor_set))?;
        for package in &packages {
            let stem = names::file_stem(package);
            let mut source = constants::of_package(pool, package, &stem)?;
            if has_paths && !["buf.validate", "validate"].contains(&package.as_str()) {
                let theirs = fs::read_to_string(folders[0].join(format!("{stem}.rs"))).ok();
                // Another tool may put its messages elsewhere, and is then taken to write them all.
                let theirs = theirs.or(has_messages.then(String::new));
                source += &paths::of_package(pool, package, theirs.as_deref());
            }
            for folder in &folders {
                write(&folder.join(format!("{stem}.binpb")), descriptor_set)?;
                write(&folder.join(format!("{stem}-issues.rs")), source.as_bytes())?;
            }
        }
        include_file
            .filter(|_| has_messages)
            .map_or(Ok(()), |it| include_ours(&folders[0].join(it)))
    }
}

/// Whether a package is the schema's own, or has a type that prost has to generate for it.
pub(crate) fn is_in_use(pool: &DescriptorPool, package: &str) -> bool {
    let is_own = |package: &str| !BORROWED.contains(&package);
    let messages = pool.all_messages().filter(|message| is_own(message.package_name()));
    let held = messages.flat_map(|it| Vec::from_iter(it.fields())).filter_map(|field| {
        let kind = field.kind();
        let message = kind.as_message().map(|it| (it.package_name(), it.full_name()));
        let (package, name) =
            message.or(kind.as_enum().map(|it| (it.package_name(), it.full_name())))?;
        (name != "google.rpc.Status").then(|| package.to_owned())
    });
    let methods = pool.services().flat_map(|service| Vec::from_iter(service.methods()));
    let sent =
        methods.flat_map(|it| [it.input(), it.output()]).map(|it| it.package_name().to_owned());
    let is_in_a_crate = ["google.protobuf", "tonic_issues.v1"].contains(&package);
    is_own(package) || (!is_in_a_crate && held.chain(sent).any(|used| used == package))
}

fn include_ours(path: &Path) -> Result<(), String> {
    let with_ours = |line: &str| match line.trim_start().starts_with("include!") {
        true => format!("{line}\n{}\n", line.replace(".rs\"", "-issues.rs\"")),
        false => format!("{line}\n"),
    };
    let modules = fs::read_to_string(path).map_err(at(path))?;
    write(path, modules.lines().map(with_ours).collect::<String>().as_bytes())
}

fn write(path: &Path, contents: &[u8]) -> Result<(), String> {
    fs::write(path, contents).map_err(at(path))
}

fn at(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |why| format!("{}: {why}", path.display())
}
