//! Writes the one copy of the descriptor set, and the constant `DESCRIPTOR_SET` that reads it.
//!
//! Several packages may be included in one Rust module, where a name can be declared only once. So
//! each package has its constant in a module of its own, which it exports by a glob. Two globs make
//! the name ambiguous, so the main package also exports it by name, which wins over any glob.
//!
//! A `build.rs` may compile several schemas into one folder. The files of the earlier ones have to
//! keep their own descriptors, and no schema's constant may pass for that of all.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use crate::files::{HEADER, SUFFIX, at, write};

const BEFORE_SET_NAME: &str = "include_bytes!(\"";
const END_OF_EXPORT: &str = "::DESCRIPTOR_SET;";

/// rustc prints a constant that is a bare literal into the crate's metadata, which would cost each
/// package more than twice the set's size. The call to `as_slice` prevents that.
pub(crate) fn constant(set_name: &str) -> String {
    format!(
        "/// The compiled protos with their imports and options, for `tonic_issues::Api::builder`.\n\
         pub const DESCRIPTOR_SET: &[u8] = {BEFORE_SET_NAME}{set_name}\").as_slice();\n"
    )
}

pub(crate) fn export_by_name(module: &str) -> String {
    format!("#[allow(unused_imports, unreachable_pub)] pub use self::{module}{END_OF_EXPORT}\n")
}

/// The files that we have written to a folder before.
pub(crate) struct EarlierFiles<'a> {
    folder: &'a Path,
    /// Those that are about to be written again.
    replaced: Vec<EarlierFile>,
    /// Those of other schemas.
    kept: Vec<EarlierFile>,
}

struct EarlierFile {
    stem: String,
    source: String,
    /// The file that its `DESCRIPTOR_SET` reads.
    set_name: String,
}

impl<'a> EarlierFiles<'a> {
    pub fn read(folder: &'a Path, new_stems: &BTreeSet<&str>) -> Result<Self, String> {
        let mut files = Vec::new();
        for entry in fs::read_dir(folder).map_err(at(folder))? {
            files.extend(EarlierFile::read(&entry.map_err(at(folder))?.path()));
        }
        files.sort_by(|left, right| left.stem.cmp(&right.stem));
        let (replaced, kept) = files.into_iter().partition(|file| new_stems.contains(&*file.stem));
        Ok(Self { folder, replaced, kept })
    }

    /// Writes the new set, and removes the sets that nothing will read any more.
    pub fn write_set(&mut self, set_name: &str, set: &[u8]) -> Result<(), String> {
        for file in &self.replaced {
            let path = self.folder.join(&file.set_name);
            if self.kept_reader(&file.set_name).is_none() && path.exists() {
                fs::remove_file(&path).map_err(at(&path))?;
            }
        }
        self.move_aside(set_name)?;
        write(&self.folder.join(set_name), set)
    }

    /// Whether the new schema may export its constant by name. It may not if this program has put
    /// another schema into the folder, and the other then loses its own export. Files that an
    /// earlier run has left do not count, or a build would depend on the builds before it.
    pub fn settle_export(self) -> Result<bool, String> {
        static WRITTEN_TO: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

        let mut written_to = WRITTEN_TO.lock().unwrap_or_else(PoisonError::into_inner);
        let is_first = written_to.insert(self.folder.to_owned());
        if is_first || self.kept.is_empty() {
            return Ok(true);
        }
        for mut file in self.kept {
            let lines = file.source.split_inclusive('\n');
            file.source = lines.filter(|line| !line.trim_end().ends_with(END_OF_EXPORT)).collect();
            file.write(self.folder)?;
        }
        Ok(false)
    }

    fn kept_reader(&self, set_name: &str) -> Option<&EarlierFile> {
        self.kept.iter().find(|file| file.set_name == set_name)
    }

    /// Renames a set that another schema's files still read.
    fn move_aside(&mut self, set_name: &str) -> Result<(), String> {
        let path = self.folder.join(set_name);
        let Some(reader) = self.kept_reader(set_name) else {
            return Ok(());
        };
        if !path.exists() {
            return Ok(());
        }
        let mut stem = reader.stem.clone();
        while self.folder.join(format!("{stem}.binpb")).exists() {
            stem.push('_');
        }
        let new_name = format!("{stem}.binpb");
        fs::rename(&path, self.folder.join(&new_name)).map_err(at(&path))?;

        for file in self.kept.iter_mut().filter(|file| file.set_name == set_name) {
            file.source = file.source.replace(
                &format!("{BEFORE_SET_NAME}{set_name}"),
                &format!("{BEFORE_SET_NAME}{new_name}"),
            );
            file.set_name.clone_from(&new_name);
            file.write(self.folder)?;
        }
        Ok(())
    }
}

impl EarlierFile {
    /// `None` for any file that is not ours, or that reads no set from its own folder.
    fn read(path: &Path) -> Option<Self> {
        let stem = path.file_name()?.to_str()?.strip_suffix(SUFFIX)?.to_owned();
        let source = fs::read_to_string(path).ok()?;
        let (_, rest) = source.strip_prefix(HEADER)?.split_once(BEFORE_SET_NAME)?;
        let set_name = rest.split_once('"')?.0.to_owned();
        if !set_name.ends_with(".binpb") || set_name.contains(['/', '\\']) {
            return None;
        }
        Some(Self { stem, source, set_name })
    }

    fn write(&self, folder: &Path) -> Result<(), String> {
        write(&folder.join(format!("{}{SUFFIX}", self.stem)), &self.source)
    }
}
