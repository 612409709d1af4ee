//! Compiles protos in process, with the imports that this crate brings.

use std::path::{Path, PathBuf};

use protox::{
    Compiler,
    file::{ChainFileResolver, File, FileResolver, GoogleFileResolver, IncludeFileResolver},
};

use super::encoding;

macro_rules! bundled {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../proto/", $name)))),*] };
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

pub(crate) fn compile(
    protos: &[impl AsRef<Path>],
    includes: &[impl AsRef<Path>],
) -> Result<Compiler, String> {
    let mut resolver = ChainFileResolver::new();
    for include in includes {
        resolver.add(Folder(include.as_ref().to_owned()));
    }
    resolver.add(GoogleFileResolver::new());
    resolver.add(Bundled);

    let mut compiler = Compiler::with_file_resolver(resolver);
    compiler.include_imports(true).include_source_info(true);
    for proto in protos.iter().map(AsRef::as_ref) {
        compiler.open_file(proto).map_err(|error| explain(&error, proto))?;
    }
    Ok(compiler)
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
