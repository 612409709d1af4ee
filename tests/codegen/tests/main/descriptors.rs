//! The one copy of the descriptor set, and the constants that read it.

use std::{fs, path::Path};

use prost_reflect::DescriptorPool;
use tonic_issues_build::Generator;

/// One call has compiled both.
mod one_schema {
    include!(concat!(env!("OUT_DIR"), "/together/left.rs"));
    include!(concat!(env!("OUT_DIR"), "/together/left-issues.rs"));
    include!(concat!(env!("OUT_DIR"), "/together/right.rs"));
    include!(concat!(env!("OUT_DIR"), "/together/right-issues.rs"));
}

/// Each has had a call of its own.
mod two_schemas {
    tonic_issues::include_proto!("first");
    tonic_issues::include_proto!("second");
}

fn packages_in(set: &[u8]) -> Vec<String> {
    let pool = DescriptorPool::decode(set).unwrap();
    pool.files().map(|file| file.package_name().to_owned()).collect()
}

#[test]
fn two_packages_in_one_module_share_one_constant() {
    assert_eq!(packages_in(one_schema::DESCRIPTOR_SET), ["left", "right"]);
    assert_eq!(one_schema::Left::path().name().pointer(), "/name");
    assert_eq!(one_schema::Right::path().name().pointer(), "/name");
}

#[test]
fn two_schemas_in_one_module_each_keep_their_descriptors() {
    assert_eq!(packages_in(two_schemas::tonic_issues_first::DESCRIPTOR_SET), ["first"]);
    assert_eq!(packages_in(two_schemas::tonic_issues_second::DESCRIPTOR_SET), ["second"]);
    assert_eq!(two_schemas::First::path().name().pointer(), "/name");
    assert_eq!(two_schemas::Second::path().name().pointer(), "/name");
}

#[test]
fn an_imported_package_has_the_constant_too() {
    assert_eq!(codegen::common::v1::DESCRIPTOR_SET, codegen::org::v1::DESCRIPTOR_SET);
}

fn generate(protos: &[&str], out: &Path) {
    let generator = Generator::new().tonic(|builder| builder.out_dir(out));
    generator.compile(protos, &["proto"]).unwrap();
}

fn sets_in(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        names.push(entry.unwrap().file_name().into_string().unwrap());
    }
    names.retain(|name| name.ends_with(".binpb"));
    names.sort();
    names
}

fn packages_read_by(folder: &Path, package: &str) -> Vec<String> {
    let source = fs::read_to_string(folder.join(format!("{package}-issues.rs"))).unwrap();
    let (_, rest) = source.split_once("include_bytes!(\"").unwrap();
    let (name, _) = rest.split_once('"').unwrap();
    packages_in(&fs::read(folder.join(name)).unwrap())
}

#[test]
fn the_descriptors_are_written_once_and_named_for_the_package_that_imports_the_rest() {
    let out = tempfile::tempdir().unwrap();
    generate(&["org.proto"], out.path());
    assert_eq!(sets_in(out.path()), ["org.v1.binpb"]);
}

#[test]
fn a_set_that_nothing_reads_any_more_is_removed() {
    let out = tempfile::tempdir().unwrap();
    fs::write(out.path().join("mine.binpb"), "not generated").unwrap();
    generate(&["together/right.proto"], out.path());
    generate(&["together/left.proto", "together/right.proto"], out.path());
    assert_eq!(sets_in(out.path()), ["left.binpb", "mine.binpb"]);
}

#[test]
fn a_later_schema_does_not_replace_the_descriptors_of_an_earlier_one() {
    let out = tempfile::tempdir().unwrap();
    for _build in 0..2 {
        generate(&["together/left.proto", "together/right.proto"], out.path());
        generate(&["together/left.proto"], out.path());
        assert_eq!(packages_read_by(out.path(), "left"), ["left"]);
        assert_eq!(packages_read_by(out.path(), "right"), ["left", "right"]);
        assert_eq!(sets_in(out.path()), ["left.binpb", "right.binpb"]);
    }
}
