//! Runs prost and tonic, and writes our files beside theirs.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use prost_reflect::{DescriptorPool, prost_types::FileDescriptorSet};

use crate::{
    Builder, Config, Generator, constants,
    descriptors::{self, EarlierFiles},
    files::{HEADER, SUFFIX, at, write},
    items::Items,
    packages::{self, Module, NO_PACKAGE},
    paths,
    settings::{self, ExternPaths},
};

const STATUS: &str = ".google.rpc.Status";

/// The lints that a user's crate may deny, and that the generated module would break.
const ALLOW: &str = "#[allow(ambiguous_glob_reexports, dead_code, deprecated, missing_docs, \
    non_camel_case_types, non_snake_case, unreachable_pub, unused_imports, unused_qualifications, \
    clippy::all, clippy::pedantic)]";

/// Which packages get code.
pub(crate) enum Wanted {
    All,
    InUse,
}

pub(crate) struct Output<'a> {
    pool: &'a DescriptorPool,
    descriptor_set: &'a [u8],
    /// prost writes to the first. `include_proto!` reads from `OUT_DIR`, so ours go there too.
    folders: Vec<PathBuf>,
    has_messages: bool,
    has_paths: bool,
}

impl<'a> Output<'a> {
    pub fn new(
        generator: &Generator,
        pool: &'a DescriptorPool,
        descriptor_set: &'a [u8],
        out_dir: Option<PathBuf>,
    ) -> Result<Self, String> {
        let own = settings::path(&generator.tonic, "out_dir");
        // Cargo sets `OUT_DIR` for a test or a program too, and `TARGET` only for a `build.rs`.
        let out_dir = out_dir.filter(|_| own.is_none() || std::env::var_os("TARGET").is_some());
        let mut folders = Vec::from_iter(own.into_iter().chain(out_dir));
        folders.dedup();
        if folders.is_empty() {
            return Err("OUT_DIR is not set: call this from a build.rs, or give an out_dir".into());
        }
        let Generator { has_messages, has_paths, .. } = *generator;
        Ok(Self { pool, descriptor_set, folders, has_messages, has_paths })
    }

    pub fn write(&self, generator: Generator, wanted: Wanted) -> Result<(), String> {
        let Generator { mut tonic, prost, maps_status, .. } = generator;
        let set_path = settings::path(&tonic, "file_descriptor_set_path");
        let include_file = settings::path(&tonic, "include_file");
        if maps_status && !ExternPaths::of_tonic(&tonic).covers(STATUS) {
            tonic = tonic.extern_path(STATUS, "::tonic_issues::pb::RpcStatus");
        }
        let packages = match wanted {
            Wanted::All => packages::all(self.pool),
            Wanted::InUse => {
                packages::in_use(self.pool, ExternPaths::of_both(&tonic, &prost).covers(STATUS))
            }
        };
        let modules =
            packages::modules(&packages, &settings::default_stem(&prost), &self.folders[0]);

        fs::create_dir_all(&self.folders[0]).map_err(at(&self.folders[0]))?;
        if self.has_messages {
            self.run_prost(tonic, prost, &packages)?;
        }
        self.write_ours(&modules)?;
        if let Some(path) = set_path {
            write(&path, self.descriptor_set)?;
        }
        match include_file {
            Some(name) if self.has_messages => include_ours(&self.folders[0].join(name), &modules),
            _ => Ok(()),
        }
    }

    fn run_prost(
        &self,
        mut tonic: Builder,
        prost: Config,
        packages: &BTreeSet<String>,
    ) -> Result<(), String> {
        // prost has to see every file, and generates nothing for a type that is elsewhere. Each
        // type is named, since a package's name would also cover the packages below it.
        let extern_paths = ExternPaths::of_both(&tonic, &prost);
        for name in packages::unused_types(self.pool, packages) {
            if !extern_paths.covers(&name) {
                tonic = tonic.extern_path(name, "::unused");
            }
        }
        let file = self.pool.file_descriptor_protos().cloned().collect();
        let generated = tonic.compile_fds_with_config(FileDescriptorSet { file }, prost);
        generated.map_err(|why| why.to_string())
    }

    fn write_ours(&self, modules: &[Module]) -> Result<(), String> {
        let Some(main) = packages::main_module(self.pool, modules) else {
            return Ok(());
        };
        let set_name = format!("{}.binpb", main.plain_stem);
        let mut sources = Vec::new();
        let mut stems = BTreeSet::new();
        for module in modules {
            sources.push(self.source(module, &set_name)?);
            stems.extend([module.stem.as_str(), module.plain_stem.as_str()]);
        }

        for folder in &self.folders {
            let mut earlier = EarlierFiles::read(folder, &stems)?;
            earlier.write_set(&set_name, self.descriptor_set)?;
            let may_export = earlier.settle_export()?;
            for (module, source) in modules.iter().zip(&sources) {
                let mut source = source.clone();
                if may_export && module.stem == main.stem {
                    source += &descriptors::export_by_name(&inner_module(module));
                }
                write(&folder.join(format!("{}{SUFFIX}", module.stem)), source)?;
                self.write_aliases(folder, module)?;
            }
        }
        Ok(())
    }

    fn source(&self, module: &Module, set_name: &str) -> Result<String, String> {
        let items = self.items_of_prost(module);
        let name = inner_module(module);
        let constant = descriptors::constant(set_name);
        let mut paths = String::new();
        if self.has_paths {
            paths = paths::of_module(self.pool, module, &items);
        }
        let codes = constants::of_module(self.pool, module, &items)?;
        Ok(format!(
            "{HEADER}\n\
             /// This package's descriptors and paths, for where another item has the same name.\n\
             {ALLOW}\npub mod {name} {{\n{constant}{paths}}}\n\
             {ALLOW}\npub use self::{name}::*;\n\
             {codes}"
        ))
    }

    fn items_of_prost(&self, module: &Module) -> Items {
        let read = |stem: &str| fs::read_to_string(self.folders[0].join(format!("{stem}.rs")));
        if self.has_messages {
            // prost writes no file for a package that is wholly another crate's.
            return Items::of(&read(&module.stem).unwrap_or_default());
        }
        // Another tool may name its file either way, or put it elsewhere.
        match read(&module.stem).or_else(|_| read(&module.plain_stem)) {
            Ok(source) => Items::of(&source),
            Err(_) => Items::default(),
        }
    }

    /// Lets a user write `google.type`, as the proto does, beside prost's `google.r#type`.
    fn write_aliases(&self, folder: &Path, module: &Module) -> Result<(), String> {
        let Module { stem, plain_stem, .. } = module;
        if stem == plain_stem {
            return Ok(());
        }
        let write_alias = |suffix: &str| {
            let source = format!("{HEADER}\ninclude!(\"{stem}{suffix}\");\n");
            write(&folder.join(format!("{plain_stem}{suffix}")), source)
        };
        if self.has_messages
            && plain_stem != NO_PACKAGE
            && folder.join(format!("{stem}.rs")).exists()
        {
            write_alias(".rs")?;
        }
        write_alias(SUFFIX)
    }
}

/// The Rust module for our items. It is named for the package, since several may be included in
/// one place.
fn inner_module(module: &Module) -> String {
    let name = module.plain_stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("tonic_issues_{name}")
}

/// Makes prost's `include_file` include each of our files after its own.
fn include_ours(path: &Path, modules: &[Module]) -> Result<(), String> {
    let mut source = String::new();
    for line in fs::read_to_string(path).map_err(at(path))?.lines() {
        source += &format!("{line}\n");
        let Some((start, end)) = line.split_once(".rs\"") else {
            continue;
        };
        let stem = start.rsplit(['/', '"']).next();
        if modules.iter().any(|module| stem == Some(&module.stem)) {
            source += &format!("{start}{SUFFIX}\"{end}\n");
        }
    }
    write(path, source)
}
