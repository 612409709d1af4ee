//! What the user has given to tonic's builder, which has no way to ask for it but `Debug`.

use std::path::PathBuf;

use tonic_prost_build::Builder;

/// Whether the name, or a package that holds it, has an `extern_path`.
pub(crate) fn is_extern(builder: &Builder, name: &str) -> bool {
    let shown = format!("{builder:?}");
    let list = shown.split_once("extern_path: [").and_then(|(_, rest)| rest.split(")]").next());
    let mut names = std::iter::successors(Some(name), |name| Some(name.rsplit_once('.')?.0));
    names.any(|name| list.is_some_and(|list| list.contains(&format!("({name:?}, "))))
}

pub(crate) fn path(builder: &Builder, name: &str) -> Option<PathBuf> {
    let shown = format!("{builder:?}");
    let mut rest = shown.split_once(&format!(", {name}: Some(\""))?.1.chars();
    let mut path = String::new();
    loop {
        path.push(match rest.next()? {
            '"' => return Some(path.into()),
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
