//! Packages and enums whose names Rust does not take as they are.

use tonic_issues::{Api, Envelope};

pub mod google {
    pub mod r#type {
        tonic_issues::include_proto!("google.type");
    }
}

pub mod envoy {
    pub mod r#type {
        pub mod v3 {
            tonic_issues::include_proto!("envoy.r#type.v3");
        }
    }
}

mod never_raw {
    tonic_issues::include_proto!("self.super.crate");
}

mod never_raw_as_for_tonic {
    tonic_issues::include_proto!("self_.super_.crate_");
}

mod either_case {
    tonic_issues::include_proto!("acme.big_co");
}

#[allow(dead_code)]
mod no_package {
    tonic_issues::include_proto!("_");
}

pub mod renamed {
    tonic_issues::include_proto!("renamed");
}

#[test]
fn a_package_with_a_keyword_has_paths_in_either_spelling() {
    let price = envoy::r#type::v3::Price::path();
    assert_eq!(price.amount().currency_code().pointer(), "/amount/currency_code");
    assert_eq!(google::r#type::Money::path().currency_code().pointer(), "/currency_code");
    assert_eq!(never_raw::Box::path().label().pointer(), "/label");
    assert_eq!(never_raw_as_for_tonic::Box::path().label().pointer(), "/label");
}

#[test]
fn packages_that_differ_only_in_case_both_have_paths() {
    assert_eq!(either_case::Upper::path().name().pointer(), "/name");
    assert_eq!(either_case::Lower::path().name().pointer(), "/name");
}

#[test]
fn protos_with_no_package_have_paths_whatever_their_file_is_called() {
    assert_eq!(no_package::Door::path().to_string(), "");
    assert_eq!(renamed::Renamed::path().name().pointer(), "/name");
}

#[test]
fn a_module_of_codes_gets_an_underscore_if_its_name_cannot_be_had() {
    use no_package::{
        Crate, DESCRIPTOR_SET, crate_, door_code_, r#extern, lid_code, lid_code_, self_,
    };

    let codes = [
        (crate_::BROKEN, "broken"),
        (self_::MISSING, "missing"),
        (r#extern::FOREIGN, "foreign"),
        (door_code_::LOCKED, "locked"),
        (lid_code::LOOSE, "loose"),
        (lid_code_::STUCK, "stuck"),
    ];
    for (code, name) in codes {
        assert_eq!(Envelope::from(code.at("a")).first().code(), name);
    }
    Api::builder(DESCRIPTOR_SET).code(crate_::BROKEN).build().unwrap();
    let envelope = Envelope::from(crate_::BROKEN.at("a"));
    assert_eq!(Crate::from_issue(envelope.first()), Some(Crate::Broken));
}
