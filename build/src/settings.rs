//! What the user has given to tonic and prost, which have no way to ask for it but `Debug`.

use std::{fmt::Debug, path::PathBuf};

use tonic_prost_build::{Builder, Config};

use crate::packages::NO_PACKAGE;

/// The list of `extern_path` pairs, as `Debug` shows it.
pub(crate) struct ExternPaths(String);

impl ExternPaths {
    pub fn of_tonic(tonic: &Builder) -> Self {
        Self(pairs(tonic, "extern_path"))
    }

    pub fn of_both(tonic: &Builder, prost: &Config) -> Self {
        Self(pairs(tonic, "extern_path") + &pairs(prost, "extern_paths"))
    }

    /// Whether the name, or a package that holds it, has an `extern_path`.
    pub fn covers(&self, name: &str) -> bool {
        let mut names = std::iter::successors(Some(name), |name| Some(name.rsplit_once('.')?.0));
        names.any(|name| self.0.contains(&format!("({name:?}, ")))
    }
}

fn pairs(settings: &impl Debug, name: &str) -> String {
    let shown = format!("{settings:?}");
    let Some((_, rest)) = shown.split_once(&format!(", {name}: [(")) else {
        return String::new();
    };
    format!("({}", rest.split(")]").next().unwrap_or_default())
}

/// The name, without `.rs`, of prost's file for protos that have no package.
pub(crate) fn default_stem(prost: &Config) -> String {
    text_after(prost, ", default_package_filename: ").unwrap_or_else(|| NO_PACKAGE.to_owned())
}

pub(crate) fn path(builder: &Builder, name: &str) -> Option<PathBuf> {
    text_after(builder, &format!(", {name}: Some(")).map(PathBuf::from)
}

/// The value of the string literal that follows `label`.
fn text_after(settings: &impl Debug, label: &str) -> Option<String> {
    let shown = format!("{settings:?}");
    let mut rest = shown.split_once(&format!("{label}\""))?.1.chars();
    let mut text = String::new();
    loop {
        text.push(match rest.next()? {
            '"' => return Some(text),
            '\\' => match rest.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'u' => {
                    let hex: String = rest.by_ref().skip(1).take_while(|c| *c != '}').collect();
                    char::from_u32(u32::from_str_radix(&hex, 16).ok()?)?
                }
                escaped => escaped,
            },
            plain => plain,
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_is_read_back_as_it_was_given() {
        let path = "C:\\a \"b\"\\å\u{301}\t.bin";
        let builder =
            tonic_prost_build::configure().file_descriptor_set_path(path).include_file("all.rs");
        let read = |name| super::path(&builder, name);
        assert_eq!(read("file_descriptor_set_path"), Some(path.into()));
        assert_eq!((read("include_file"), read("out_dir")), (Some("all.rs".into()), None));
    }
}
