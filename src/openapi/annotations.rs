//! What a proto says beside its types: comments and `deprecated`.

use std::collections::HashMap;

use prost_reflect::{DescriptorPool, DynamicMessage, FileDescriptor};

/// By file name and the path of the declaration within the file.
pub(super) struct Comments(HashMap<(String, Vec<i32>), String>);

impl Comments {
    pub fn of(pool: &DescriptorPool) -> Self {
        let mut comments = HashMap::new();
        for file in pool.file_descriptor_protos() {
            for location in file.source_code_info.iter().flat_map(|info| &info.location) {
                let both = [location.leading_comments(), location.trailing_comments()].join("\n");
                let lines =
                    both.lines().map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end());
                let text = lines.collect::<Vec<_>>().join("\n");
                if !text.trim().is_empty() {
                    comments.insert(
                        (file.name().to_owned(), location.path.clone()),
                        text.trim().to_owned(),
                    );
                }
            }
        }
        Self(comments)
    }

    pub fn on(&self, file: &FileDescriptor, path: &[i32]) -> Option<&str> {
        self.0.get(&(file.name().to_owned(), path.to_vec())).map(String::as_str)
    }
}

pub(super) fn is_deprecated(options: &DynamicMessage) -> bool {
    options.get_field_by_name("deprecated").is_some_and(|flag| flag.as_bool() == Some(true))
}
