//! protoc looks for the first part of a name such as `config.Source` only among the packages that a
//! file imports. protox looks among all that it has read, and can find another `config` first.

use std::collections::{BTreeMap, BTreeSet};

use prost_reflect::DescriptorPool;
use protox::file::File;

use crate::encoding::Place;

/// The file's source with such names written in full, if it has any. `pool` holds its imports.
pub(crate) fn qualified(file: &File, pool: &DescriptorPool) -> Option<String> {
    let (source, header) = (file.source()?, file.file_descriptor_proto());
    let mut visible: BTreeSet<_> = scopes(header.package()).collect();
    let mut imports: Vec<_> =
        header.dependency.iter().filter_map(|it| pool.get_file_by_name(it)).collect();
    while let Some(import) = imports.pop() {
        visible.extend(scopes(import.package_name()));
        imports.extend(import.public_dependencies());
    }

    let mut full_names = BTreeMap::new();
    for hidden in pool.files().flat_map(|it| Vec::from_iter(scopes(it.package_name()))) {
        let word = hidden.rsplit('.').next().unwrap_or_default().to_owned();
        let places = || scopes(header.package()).map(|scope| format!("{scope}.{word}"));
        if !visible.contains(&hidden) && places().any(|place| place == hidden) {
            let meant = places().find(|place| visible.contains(place));
            full_names.extend(meant.map(|meant| (word.clone(), meant)));
        }
    }
    Some(rewritten(source, &full_names)).filter(|text| text != source)
}

/// `.co.ext`, `.co` and the root, for `co.ext`.
fn scopes(package: &str) -> impl Iterator<Item = String> + use<> {
    let whole = if package.is_empty() { String::new() } else { format!(".{package}") };
    std::iter::successors(Some(whole), |scope| Some(scope.rsplit_once('.')?.0.to_owned()))
}

fn rewritten(source: &str, full_names: &BTreeMap<String, String>) -> String {
    let (mut text, mut place) = (String::new(), Place::Code);
    for part in source.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
        let before = text.trim_end();
        let starts_a_name =
            place == Place::Code && !before.ends_with(['.', '[']) && !before.ends_with("package");
        match part.strip_suffix('.').and_then(|word| full_names.get(word)).filter(|_| starts_a_name)
        {
            Some(full_name) => text.extend([full_name, "."]),
            None => text += part,
        }
        place = part.chars().fold(place, Place::after);
    }
    text
}
