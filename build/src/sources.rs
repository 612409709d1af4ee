//! Compiles protos in process, with the imports that this crate brings.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use protox::{
    Compiler,
    file::{ChainFileResolver, File, FileResolver, GoogleFileResolver, IncludeFileResolver},
};

use crate::{encoding, scopes};

macro_rules! bundled {
    ($($name:literal),*) => { [$(($name, include_str!(concat!(env!("PROTOS"), $name)))),*] };
}

const BUNDLED: [(&str, &str); 9] = bundled![
    "buf/validate/validate.proto",
    "google/api/annotations.proto",
    "google/api/field_behavior.proto",
    "google/api/http.proto",
    "google/api/httpbody.proto",
    "google/rpc/status.proto",
    "tonic_issues/v1/issues.proto",
    "tonic_issues/v1/options.proto",
    "validate/validate.proto"
];

struct Bundled;

impl FileResolver for Bundled {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        match BUNDLED.iter().find(|(bundled, _)| *bundled == name) {
            Some((name, source)) => File::from_source(name, source),
            None => Err(protox::Error::file_not_found(name)),
        }
    }
}

/// A folder on the include path.
struct Folder(PathBuf);

impl FileResolver for Folder {
    fn resolve_path(&self, path: &Path) -> Option<String> {
        IncludeFileResolver::new(self.0.clone()).resolve_path(path)
    }

    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        let path = self.0.join(name);
        let error = match File::open(name, &path) {
            Err(error) if !error.is_file_not_found() => error,
            opened => return opened,
        };
        // protoc's own files can be newer than this compiler, which has its own copies of them.
        GoogleFileResolver::new().open_file(name).or_else(|_| {
            let text = std::fs::read(path).ok().and_then(|bytes| encoding::text(&bytes));
            File::from_source(name, &text.ok_or(error)?)
        })
    }
}

/// Files whose source is replaced.
#[derive(Clone, Default)]
struct Amended(BTreeMap<String, String>);

impl FileResolver for Amended {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        File::from_source(
            name,
            self.0.get(name).ok_or_else(|| protox::Error::file_not_found(name))?,
        )
    }
}

pub(crate) fn compile(
    protos: &[impl AsRef<Path>],
    includes: &[impl AsRef<Path>],
) -> Result<Compiler, String> {
    let resolver = |amended: &Amended| {
        let mut resolver = ChainFileResolver::new();
        resolver.add(amended.clone());
        for include in includes {
            resolver.add(Folder(include.as_ref().to_owned()));
        }
        resolver.add(GoogleFileResolver::new());
        resolver.add(Bundled);
        resolver
    };
    let mut amended = Amended::default();
    loop {
        let mut compiler = Compiler::with_file_resolver(resolver(&amended));
        compiler.include_imports(true).include_source_info(true);
        let mut protos = protos.iter().map(AsRef::as_ref);
        let Some((error, proto)) = protos.find_map(|it| Some((compiler.open_file(it).err()?, it)))
        else {
            return Ok(compiler);
        };
        let file = error.file().and_then(|name| resolver(&amended).open_file(name).ok());
        let pool = compiler.descriptor_pool();
        match file.and_then(|it| Some((it.name().to_owned(), scopes::qualified(&it, &pool)?))) {
            Some((name, source)) => amended.0.insert(name, source),
            None => return Err(explain(&error, proto)),
        };
    }
}

fn explain(error: &protox::Error, proto: &Path) -> String {
    // protox gives the file, line and column in its `Debug` form only.
    let located = format!("{error:?}");
    if located.contains("'edition'") || located.contains("editions") {
        format!(
            "{located}: prost cannot load protobuf editions. They are read from a descriptor set: \
             make one with `protoc --include_imports -o FILE` or `buf build -o FILE`"
        )
    } else if located.contains("import '") {
        format!("{located}: add the folder that holds it to the include paths (-I)")
    } else if error.is_file_not_found() && proto.exists() {
        format!("{located}: add its folder to the include paths (-I)")
    } else if error.is_file_not_found() {
        format!("{}: no such file", proto.display())
    } else {
        located
    }
}
