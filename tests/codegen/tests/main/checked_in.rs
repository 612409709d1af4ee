//! docs/generating.md, "Code that is checked in".

use std::fs;

use tonic_issues::{Api, Path};
use tonic_issues_build::{Generator, descriptor_set};

/// build.rs has generated this as the command would, with an `include_file`.
#[allow(dead_code)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/shop/all.rs"));
}

mod earlier {
    include!("../../earlier/earlier.rs");
    include!("../../earlier/earlier-issues.rs");
}

#[test]
fn a_package_below_one_that_is_only_imported_has_its_types_and_rules() {
    use generated::{buf::validate::extra::Note, shop::r#type as pb};

    let api = Api::builder(pb::DESCRIPTOR_SET).build().unwrap();
    let order = pb::Order { note: Some(Note::default()), outcome: None };
    let envelope = api.validate(&order).unwrap_err();
    assert_eq!(envelope.by_path(pb::Order::path().note().text()).count(), 1);
}

#[test]
fn a_type_that_only_an_imported_type_holds_is_generated() {
    use generated::google::{api::Outcome, rpc::Status};

    let outcome = Outcome { status: Some(Status { code: 5, ..Status::default() }) };
    assert_eq!(prost::Message::encode_to_vec(&outcome), [10, 2, 8, 5]);
}

#[test]
fn what_an_earlier_release_generated_still_works() {
    Api::builder(earlier::DESCRIPTOR_SET).build().unwrap();
    let cart = earlier::Cart::path();
    assert_eq!(cart.items().at(1).sku().pointer(), "/items/1/sku");
    assert_eq!(cart.saved().at("a").sku().pointer(), "/saved/a/sku");
    assert_eq!(Path::from(cart.items()).pointer(), "/items");
}

#[test]
fn our_files_are_added_to_those_of_another_tool() {
    let out = tempfile::tempdir().unwrap();
    let theirs = "pub struct Left {\n    pub name: String,\n}\n";
    fs::write(out.path().join("left.rs"), theirs).unwrap();

    let set = descriptor_set(&["together/left.proto", "together/right.proto"], &["proto"]).unwrap();
    let generator = Generator::new().messages(false).tonic(|builder| builder.out_dir(&out));
    generator.compile_set(&set).unwrap();

    assert_eq!(fs::read_to_string(out.path().join("left.rs")).unwrap(), theirs);
    assert!(!out.path().join("right.rs").exists());
    // These are the files that descriptors.rs compiles and runs.
    let compiled = std::path::Path::new(env!("OUT_DIR")).join("together");
    for name in ["left-issues.rs", "right-issues.rs", "left.binpb"] {
        let fresh = fs::read(out.path().join(name)).unwrap();
        assert_eq!(fresh, fs::read(compiled.join(name)).unwrap(), "{name}");
    }
}
