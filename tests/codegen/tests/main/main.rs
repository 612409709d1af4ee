//! The generated code, and the build helper itself.

mod another_crate;
mod checked_in;
mod descriptors;
mod names;
mod paths;

use std::{collections::BTreeMap, fs};

use codegen::{
    common::v1::Address,
    org::v1::{self, DESCRIPTOR_SET, OrgCode, Team, org_code, team::Member},
};
use prost::Name;
use tonic_issues::{Api, Envelope, IntoEnvelope, Path, domain, pb::RpcStatus};
use tonic_issues_build::Generator;

#[test]
fn a_path_leads_to_any_field() {
    let team = Team::path();
    let paths: [(Path, &str); 13] = [
        (Team::path().into(), ""),
        (team.parent().parent().children().at(2).into(), "/parent/parent/children/2"),
        (team.children().into(), "/children"),
        (team.by_name().at("a/b").post().post_code(), "/by_name/a~1b/post/post_code"),
        (team.seats().at(-7), "/seats/-7"),
        (team.create_time(), "/create_time"),
        (team.term().seconds(), "/term/seconds"),
        (Member::path().contact_way(), "/contact_way"),
        (v1::Path::path_().path(), "/path"),
        (v1::Path::path_().r#type(), "/type"),
        (v1::Path::path_().self_(), "/self"),
        (v1::Path::path_().into(), "/into"),
        (v1::Path::path_().field().at().at(1), "/field/at/1"),
    ];
    for (path, pointer) in paths {
        assert_eq!(path.pointer(), pointer);
    }
}

#[test]
fn a_client_finds_an_issue_by_its_path_in_either_spelling() {
    let address = Some(Address { post_code: "1".into() });
    let child = Team { address, ..Team::default() };
    let team = Team { children: vec![child], by_name: BTreeMap::new(), ..Team::default() };
    for (proto_names, pointer) in
        [(false, "/children/0/where/postCode"), (true, "/children/0/address/post_code")]
    {
        let api =
            Api::builder(DESCRIPTOR_SET).proto_names(proto_names).strict(true).build().unwrap();
        let envelope = api.validate(&team).unwrap_err();
        let at = |child| envelope.by_path(Team::path().children().at(child).address().post_code());
        assert_eq!(at(0).map(|issue| issue.pointer()).collect::<Vec<_>>(), [pointer]);
        assert_eq!(at(1).count(), 0);
    }
}

#[test]
fn a_derived_error_takes_a_path() {
    #[derive(IntoEnvelope)]
    #[issue(code = domain::UNIQUE, at = Team::path().by_name().at(name).email())]
    struct Taken {
        name: String,
    }
    let envelope = Envelope::from(Taken { name: "ann".into() });
    assert_eq!(envelope.first().pointer(), "/by_name/ann/email");
}

#[test]
#[allow(deprecated)]
fn a_constant_is_the_code_that_the_server_reads_from_the_proto() {
    // A code that differed from the declared one would be refused.
    Api::builder(DESCRIPTOR_SET).code(org_code::FULL).code(org_code::TOO_MANY).build().unwrap();
    let envelope = Envelope::from(org_code::FULL);
    assert_eq!(OrgCode::from_issue(envelope.first()), Some(OrgCode::Full));
    assert_eq!(
        Team { error: Some(RpcStatus::default()), ..Team::default() }.error.unwrap().code,
        0
    );
}

#[test]
fn a_type_url_has_the_domain_that_the_settings_give() {
    assert_eq!(
        names::envoy::r#type::v3::Price::type_url(),
        "type.googleapis.com/envoy.type.v3.Price"
    );
    assert_eq!(names::renamed::Renamed::type_url(), "type.googleapis.com/Renamed");
    assert_eq!(Address::type_url(), "example.com/common.v1.Address");
    // This is prost's own default, on which Cosmos chains depend.
    assert_eq!(Team::type_url(), "/org.v1.Team");
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in files {
        fs::write(folder.path().join(name), format!("syntax = 'proto3'; {source}")).unwrap();
    }
    folder
}

#[test]
fn a_name_is_looked_for_only_among_the_imported_packages() {
    let tls = "package co.ext.tls; import 'a.proto'; // config.Source
        message Tls { config.Source source = 1 [(config.note) = 'config.Source']; map<string, config.Source> all = 2; }";
    let folder = folder(&[
        (
            "a.proto",
            "package co.config; import 'google/protobuf/descriptor.proto'; message Source {}
             extend google.protobuf.FieldOptions { string note = 50000; }",
        ),
        ("b.proto", "package co.ext.config; message Other {}"),
        ("c.proto", tls),
        (
            "d.proto",
            "package co.ext.tls; import 'a.proto';\nmessage T { config.Source a = 1; config.Nope b = 2; }",
        ),
    ]);
    let compile =
        |last| tonic_issues_build::descriptor_set(&["a.proto", "b.proto", last], &[folder.path()]);
    let set = String::from_utf8_lossy(&compile("c.proto").unwrap()).into_owned();
    assert_eq!([".co.config.Source", "config.Source"].map(|it| set.matches(it).count()), [2, 4]);
    let error = compile("d.proto").unwrap_err().to_string();
    assert!(error.starts_with("d.proto:2:") && error.contains("config.Nope"), "{error}");
}

#[test]
fn code_to_check_in_has_no_files_for_what_is_only_imported() {
    let out = tempfile::tempdir().unwrap();
    Generator::new().tonic(|it| it.out_dir(out.path())).compile_set(DESCRIPTOR_SET).unwrap();
    let names =
        fs::read_dir(&out).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.collect();
    names.sort();
    assert_eq!(
        names.join(" "),
        "common.v1-issues.rs common.v1.rs org.v1-issues.rs org.v1.binpb org.v1.rs"
    );
}

#[test]
fn the_feature_build_adds_nothing_that_could_collide() {
    let out = tempfile::tempdir().unwrap();
    tonic_issues::build::compile_with(&["org.proto"], &["proto"], |it| it.out_dir(&out)).unwrap();
    let read = |name| fs::read_to_string(out.path().join(name)).unwrap();
    assert!(!read("org.v1.rs").contains("prost::Name") && read("google.rpc.rs").contains("Status"));
    let ours = read("org.v1-issues.rs");
    assert!(ours.contains("pub const FULL") && !ours.contains("fn path"));
}
