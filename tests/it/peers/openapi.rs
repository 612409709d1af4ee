use serde_json::{Value, json};
use tonic_issues::{Api, GatewayLayer};

use crate::support::schema::compile_source;

/// With the outside options declared by their numbers.
const SCHEMA: &str = r#"
    syntax = "proto3"; package t;
    import "google/api/annotations.proto"; import "google/api/field_behavior.proto";
    import "google/protobuf/descriptor.proto"; import "google/protobuf/field_mask.proto";
    import "tonic_issues/v1/options.proto";
    message Rule { string restriction = 2; }
    message Info { string title = 1; }
    message Scheme { int32 type = 1; string name = 3; int32 in = 4; }
    message Definitions { map<string, Scheme> security = 1; }
    message Swagger { Info info = 2; string host = 3; repeated int32 schemes = 5; Definitions security_definitions = 11; }
    extend google.protobuf.FileOptions { Swagger swagger = 1042; }
    extend google.protobuf.FieldOptions { Rule field_visibility = 72295727; }
    extend google.protobuf.MethodOptions { Rule method_visibility = 72295727; }
    option (swagger) = {
        info {title: "Shop"} host: "shop.example" schemes: 2
        security_definitions {security {key: "key" value {type: 2 name: "X-Key" in: 2}}}
    };
    service S {
        // Makes one. (-- Ask the secret
        // team first. --)
        rpc Create(Item) returns (Item) {
            option (google.api.http) = {post: "/items", body: "*"};
            option (tonic_issues.v1.answers) = 201; option (tonic_issues.v1.answers) = 204;
        }
        rpc Update(Change) returns (Item) { option (google.api.http) = {patch: "/item", body: "item"}; }
        rpc Wipe(Item) returns (Item) { option (google.api.http).post = "/secret"; option (method_visibility).restriction = "INTERNAL"; }
    }
    message Change { Item item = 1; google.protobuf.FieldMask update_mask = 2; }
    message Item {
        string name = 1 [(google.api.field_behavior) = REQUIRED]; Item part = 2; repeated Item parts = 3; bytes photo = 4;
        string secret = 5 [(field_visibility).restriction = "INTERNAL"];
    }"#;

fn document(settings: impl FnOnce(GatewayLayer) -> GatewayLayer) -> Value {
    let api = Api::builder(compile_source(SCHEMA)).route_prefix("/api").build().unwrap();
    serde_json::from_str(&settings(GatewayLayer::new(&api)).openapi()).unwrap()
}

#[test]
fn the_title_servers_and_security_come_from_options_or_a_base() {
    let own = document(|it| it);
    assert_eq!(
        (&own["info"]["title"], &own["servers"]),
        (&json!("Shop"), &json!([{"url": "https://shop.example"}]))
    );
    assert_eq!(
        own["components"]["securitySchemes"]["key"],
        json!({"type": "apiKey", "name": "X-Key", "in": "header"})
    );

    let base = json!({"openapi": "3.0.0", "info": {"title": "Ours"}, "components": {"securitySchemes": {"basic": {"type": "http"}}}});
    let based = document(|it| it.openapi_base(base));
    assert_eq!(
        [&based["openapi"], &based["info"]["title"], &based["info"]["version"]],
        ["3.1.0", "Ours", "v1"]
    );
    assert_eq!(based["components"]["securitySchemes"].as_object().unwrap().len(), 2);
    assert_eq!(document(|it| it.openapi_base(json!({"paths": null}))), own);
    assert_eq!(based["components"]["schemas"], own["components"]["schemas"]);
}

#[test]
fn what_is_internal_is_left_out() {
    let document = document(|it| it);
    assert!(!document.to_string().contains("secret"));
    assert_eq!(document["paths"]["/api/items"]["post"]["description"], "Makes one.");
}

#[test]
fn a_patch_needs_no_field_but_within_a_list_and_no_request_takes_unknown_keys() {
    let schemas = document(|it| it)["components"]["schemas"].take();
    let (patch, input) = (&schemas["t.Item-Patch"], &schemas["t.Item-Input"]);
    assert_eq!((patch.get("required"), &input["required"]), (None, &json!(["name"])));
    assert_eq!(patch["properties"]["part"]["$ref"], "#/components/schemas/t.Item-Patch");
    assert_eq!(patch["properties"]["parts"]["items"]["$ref"], "#/components/schemas/t.Item-Input");
    assert_eq!(
        (&input["additionalProperties"], schemas["t.Item"].get("additionalProperties")),
        (&json!(false), None)
    );
    let lenient = document(|it| it.ignore_unknown_fields(true));
    assert_eq!(lenient["components"]["schemas"]["t.Item-Input"].get("additionalProperties"), None);
}

#[test]
fn success_statuses_and_forms_are_shown() {
    let create = document(|it| it.forms(true))["paths"]["/api/items"]["post"].take();
    let responses = &create["responses"];
    assert!(responses.get("200").is_none() && responses["204"].get("content").is_none());
    assert!(responses["201"]["headers"]["Location"].is_object() && responses["403"].is_object());
    let photo =
        |media: &str| &create["requestBody"]["content"][media]["schema"]["properties"]["photo"];
    assert_eq!(photo("multipart/form-data")["format"], "binary");
    assert_eq!(photo("application/x-www-form-urlencoded")["contentEncoding"], "base64");
}
