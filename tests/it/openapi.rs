//! The OpenAPI document. `tests/interop` also gives it to outside validators.

use serde_json::{Value, json};
use tonic_issues::{Api, Format, GatewayLayer};

use crate::support::{compile, echo, fixtures, start_with};

fn document(set: &[u8], settings: impl FnOnce(GatewayLayer) -> GatewayLayer) -> Value {
    let api = Api::builder(set).respect_update_mask(true).build().unwrap();
    serde_json::from_str(&settings(GatewayLayer::new(&api)).openapi()).unwrap()
}

fn shop() -> Vec<u8> {
    compile(
        r#"service Shop {
            // Finds a thing.
            rpc Get(Thing) returns (Thing) {
                option (google.api.http) = {get: "/things/{id}"};
                option (tonic_issues.v1.raises) = "not_found";
                option (tonic_issues.v1.raises) = "domain.forbidden";
            }
            rpc Update(Change) returns (Thing) { option (google.api.http) = {patch: "/things/{thing.id}", body: "thing"}; }
            rpc Ping(Nothing) returns (Nothing) { option (google.api.http) = {get: "/ping"}; option deprecated = true; }
        }
        message Thing {
            int64 id = 1 [(buf.validate.field).int64.gt = 0];
            // What it is called.
            string full_name = 2 [(buf.validate.field).required = true, (buf.validate.field).string = {max_len: 9, prefix: "a."}];
            repeated string tags = 3 [(buf.validate.field).repeated = {max_items: 2, unique: true, items: {string: {email: true}}}];
            map<int32, bool> flags = 4;
            Size size = 5 [(buf.validate.field).enum = {not_in: [0]}];
            int32 outside = 6 [(buf.validate.field).int32 = {gt: 5, lt: 1}];
            google.protobuf.Timestamp at = 7 [deprecated = true];
            oneof choice { option (buf.validate.oneof).required = true; bool a = 8; bytes b = 9; }
        }
        enum Size { SIZE_UNSPECIFIED = 0; BIG = 1; }
        message Change { Thing thing = 1; google.protobuf.FieldMask update_mask = 2; }
        message Nothing {}"#,
    )
}

#[test]
fn rules_become_constraints_and_comments_descriptions() {
    let document = document(&shop(), |gateway| gateway);
    assert_eq!(
        document["components"]["schemas"]["t.Thing"],
        json!({
            "type": "object",
            "required": ["id", "fullName", "size"],
            "allOf": [{"oneOf": [{"required": ["a"]}, {"required": ["b"]}]}],
            "properties": {
                "id": {"type": ["string", "integer"], "format": "int64", "pattern": "^-?[0-9]+$", "exclusiveMinimum": 0},
                "fullName": {"type": "string", "description": "What it is called.", "minLength": 1, "maxLength": 9, "pattern": "^a\\."},
                "tags": {"type": "array", "maxItems": 2, "uniqueItems": true, "items": {"type": "string", "format": "email"}},
                "flags": {"type": "object", "additionalProperties": {"type": "boolean"}, "propertyNames": {"pattern": "^-?[0-9]+$"}},
                "size": {"$ref": "#/components/schemas/t.Size", "not": {"enum": ["SIZE_UNSPECIFIED"]}},
                "outside": {"type": "integer", "format": "int32", "anyOf": [{"exclusiveMinimum": 5}, {"exclusiveMaximum": 1}]},
                "at": {"type": "string", "format": "date-time", "deprecated": true},
                "a": {"type": "boolean"},
                "b": {"type": "string", "contentEncoding": "base64"},
            },
        })
    );
    assert_eq!(document["paths"]["/things/{id}"]["get"]["description"], "Finds a thing.");
    assert_eq!(document["paths"]["/ping"]["get"]["deprecated"], true);
}

/// Each status of an operation, with the codes that its schema allows.
fn codes(operation: &Value) -> Vec<String> {
    let line = |(status, response): (&String, &Value)| {
        let narrowing = response["content"]["application/json"]["schema"].pointer("/allOf/1")?;
        let cases = narrowing["oneOf"].as_array().cloned().unwrap_or(vec![narrowing.clone()]);
        let places = [
            "/properties/issues/items/properties/code/enum",
            "/properties/error/properties/code/enum",
        ];
        let lists = cases.iter().flat_map(|case| places.map(|place| case.pointer(place))).flatten();
        let names: Vec<_> = lists
            .flat_map(|list| list.as_array().unwrap())
            .map(|name| name.as_str().unwrap())
            .collect();
        Some(format!("{status} {}", names.join(" ")))
    };
    operation["responses"].as_object().unwrap().iter().filter_map(line).collect()
}

#[test]
fn an_operation_lists_under_each_status_the_codes_that_it_can_raise() {
    let plain = document(&shop(), |gateway| gateway);
    let server = ["500 internal_server_error", "503 service_unavailable", "504 gateway_timeout"];
    let own = [
        "400 bad_request array_too_large field_missing field_unknown number_too_large number_too_small string_too_long type_invalid value_invalid",
        "404 not_found",
        "422 forbidden",
    ];
    assert_eq!(codes(&plain["paths"]["/things/{id}"]["get"]), [own, server].concat());
    assert_eq!(
        codes(&plain["paths"]["/ping"]["get"])[0],
        "400 bad_request field_unknown type_invalid value_invalid"
    );

    let flat = document(&shop(), |gateway| gateway.error_format(Format::Flat));
    assert_eq!(
        codes(&flat["paths"]["/things/{id}"]["get"])[..3],
        ["400 BAD_REQUEST VALIDATION_ERROR", "404 NOT_FOUND", "500 INTERNAL_ERROR"]
    );
}

#[test]
fn paths_of_one_shape_share_a_spelling_and_a_patch_needs_no_field() {
    let patch = &document(&shop(), |gateway| gateway)["paths"]["/things/{id}"]["patch"];
    let parameters = patch["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["in"], it["name"], it["description"]]));
    assert_eq!(
        Value::from_iter(parameters),
        json!([["path", "id", "Sets `thing.id`."], ["query", "updateMask", null]])
    );
    let body = &patch["requestBody"]["content"]["application/json"]["schema"];
    assert_eq!(body["$ref"], "#/components/schemas/t.Thing-Patch");
}

#[test]
fn every_form_of_route_is_listed() {
    let paths = &document(fixtures(), |gateway| gateway)["paths"];
    let keys =
        |value: &Value| value.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    assert_eq!(keys(&paths["/v1/items/{name}"]), "get x-report");
    assert_eq!(keys(&paths["/v1/anyhow"]), "delete get patch post put");
    assert_eq!(paths["/v1/items/{name}:cancel"]["post"]["operationId"], "Routes_Cancel");
    assert_eq!(
        paths["/v1/files/{name}"]["get"]["parameters"][0]["description"],
        "A part of `name` in `/v1/{name=files/**}`.\n\nIt may hold slashes."
    );
    assert_eq!(keys(&paths["/v1/uploads/{name}"]["post"]["requestBody"]["content"]), "*/*");
    assert_eq!(
        keys(&paths["/v1/chat"]["post"]["responses"]["200"]["content"]),
        "application/x-ndjson text/event-stream"
    );
    assert_eq!(
        paths["/v1/tags"]["put"]["responses"]["200"]["content"]["application/json"]["schema"]["type"],
        "array"
    );
}

#[tokio::test]
async fn the_served_document_has_the_settings_that_follow_it() {
    let client = start_with(
        &shop(),
        |api| api.proto_names(true),
        |gateway| gateway.serve_openapi("/api.json").enums_as_numbers(true),
        echo,
    );
    let schemas = &client.get("/api.json").await.ok()["components"]["schemas"];
    assert_eq!(schemas["t.Size"], json!({"type": "integer", "enum": [0, 1]}));
    assert_eq!(schemas["t.Thing"]["required"], json!(["id", "full_name", "size"]));
}
