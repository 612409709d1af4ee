//! What `build()` refuses, and how it names the fault.

use prost::Message;
use prost_types::FileDescriptorSet;
use tonic_issues::{Api, ApiBuilder};

use crate::support::{compile, fixtures};

fn refusal(builder: ApiBuilder) -> String {
    builder.build().unwrap_err().to_string()
}

fn edited(edit: impl FnOnce(&mut FileDescriptorSet)) -> String {
    let mut set = FileDescriptorSet::decode(fixtures()).unwrap();
    edit(&mut set);
    refusal(Api::builder(set.encode_to_vec()))
}

#[test]
fn a_descriptor_set_that_would_lose_rules_or_routes_is_refused() {
    assert!(edited(|_| {}).contains("prost_types::FileDescriptorSet"));
    assert!(
        edited(|set| set.file.retain(|file| file.name() != "types.proto"))
            .starts_with("routes.proto imports types.proto, which the descriptor set lacks")
    );
    assert!(
        edited(|set| set.file[0].syntax = Some("editions".into()))
            .contains("uses protobuf editions")
    );
    assert!(
        refusal(Api::builder(*b"syntax = \"proto3\";")).starts_with("this is not a descriptor set")
    );
}

#[test]
fn a_file_in_two_sets_counts_once() {
    let api = Api::builder(fixtures())
        .descriptor_set(compile("service S { rpc A(M) returns (M); } message M {}"))
        .build()
        .unwrap();
    assert!(format!("{api:?}").contains("methods: 28"));
}

#[test]
fn a_bad_http_rule_names_its_method() {
    for (rule, why) in [
        (r#"get: "/{nope}""#, "t.M has no field `nope`"),
        (r#"get: "/{list}""#, "`list` is in the path, so it must be a single scalar"),
        (r#"get: "/{child}""#, "`child` is in the path, so it must be a single scalar"),
        (r#"get: "/{id.x}""#, "`id.x` goes through a field that is no single message"),
        (r#"post: "/a", body: "nope""#, "t.M has no field `nope`"),
        (r#"get: "/a", response_body: "nope""#, "t.M has no field `nope`"),
        (r#"body: "*""#, "the HTTP rule names no method and path"),
        (r#"custom: {kind: "a b", path: "/a"}"#, "`a b` is not an HTTP method"),
        (
            r#"get: "/x/{child.id}""#,
            "the route `GET /x/{child.id}` duplicates `GET /x/{id}` of t.S.First",
        ),
    ] {
        let set = compile(&format!(
            r#"service S {{
                rpc First(M) returns (M) {{ option (google.api.http) = {{get: "/x/{{id}}"}}; }}
                rpc A(M) returns (M) {{ option (google.api.http) = {{{rule}}}; }}
            }}
            message M {{ string id = 1; repeated string list = 2; M child = 3; }}"#
        ));
        let refusal = refusal(Api::builder(set));
        assert!(refusal.starts_with(&format!("t.S.A: {why}")), "{refusal}");
    }
}

#[test]
fn a_rule_that_does_not_compile_names_its_field_however_deep_it_lies() {
    for (member, start) in [
        (
            r#"optional string a = 1 [(buf.validate.field).string.pattern = "("];"#,
            "t.Inner.a: a rule does not compile: invalid regex",
        ),
        (
            "string a = 1 [(buf.validate.field).int32.gt = 1];",
            "t.Inner.a: a rule does not compile: expected rule `string`",
        ),
        (
            r#"repeated int32 a = 1 [(buf.validate.field).repeated.items.cel = {id: "x", expression: "this >"}];"#,
            "t.Inner.a: a rule does not compile",
        ),
        (
            r#"option (buf.validate.message).cel = {id: "x", expression: "this.nope > 1"};"#,
            "t.Inner: the rule `x` reads `nope`, which is no field",
        ),
        (
            r#"option (buf.validate.message).oneof = {fields: ["nope"]};"#,
            "t.Inner: a rule does not compile: field nope not found",
        ),
    ] {
        let set = compile(&format!(
            "service S {{ rpc A(M) returns (M); }} message Inner {{ {member} }} message M {{ map<string, Inner> m = 1; }}"
        ));
        let why = refusal(Api::builder(set));
        assert!(why.starts_with(start), "{why}");
    }
}

#[test]
fn a_setting_out_of_range_is_refused() {
    let builder = ApiBuilder::default;
    assert_eq!(
        refusal(builder().trailer_budget(100)),
        "the trailer budget must be at least 1024 bytes"
    );
    assert_eq!(refusal(builder().max_depth(101)), "the maximum depth must be from 1 to 100");
    assert_eq!(refusal(builder().base_path("api")), "the base path must start with a slash: /api");
}
