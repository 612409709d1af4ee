//! Any text is a path, and a path survives printing and parsing.
#![no_main]

use tonic_issues::__internals::{parse_field_path, print_field_path};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let path = parse_field_path(text);
    assert_eq!(parse_field_path(&print_field_path(&path)), path);
});
