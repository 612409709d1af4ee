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
            rpc Make(Thing) returns (Thing) { option (google.api.http) = {post: "/things", body: "*"}; }
            // As in `a/*/b`.
            rpc Pick(Thing) returns (Thing) { option (google.api.http) = {post: "/pick", body: "a"}; }
            rpc Ping(Nothing) returns (Nothing) { option (google.api.http) = {get: "/ping"}; option deprecated = true; }
        }
        message Thing {
            int64 id = 1 [(buf.validate.field).int64.gt = 0];
            // What it is called.
            string full_name = 2 [(buf.validate.field).required = true, (buf.validate.field).string = {max_len: 9, prefix: "a.", example: "a.b"}];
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
    let mut thing = document["components"]["schemas"]["t.Thing-Input"].clone();
    let id = thing["properties"]["id"].as_object_mut().unwrap().remove("pattern").unwrap();
    let id = regex::Regex::new(id.as_str().unwrap()).unwrap();
    assert_eq!(
        ["0", "1", "9223372036854775807", "9223372036854775808"].map(|it| id.is_match(it)),
        [false, true, true, false]
    );
    assert_eq!(
        thing,
        json!({
            "type": "object",
            "description": "Exactly one of these is set: `a`, `b`.",
            "required": ["id", "fullName", "size"],
            "additionalProperties": false,
            "if": {}, "then": {"oneOf": [{"required": ["a"]}, {"required": ["b"]}]},
            "properties": {
                "id": {"type": "string", "format": "int64"},
                "fullName": {"type": "string", "description": "What it is called.", "minLength": 1, "maxLength": 9, "pattern": "^a\\.", "examples": ["a.b"]},
                "tags": {"type": "array", "maxItems": 2, "uniqueItems": true, "items": {"type": "string", "format": "email"}},
                "flags": {"type": "object", "additionalProperties": {"type": "boolean"}, "propertyNames": {"pattern": "^-?[0-9]+$"}},
                "size": {"$ref": "#/components/schemas/t.Size", "if": {}, "then": {"enum": ["BIG"]}},
                "outside": {"type": "integer", "format": "int32", "minimum": i32::MIN, "maximum": i32::MAX,
                    "if": {}, "then": {"anyOf": [{"minimum": 6}, {"maximum": 0}]}},
                "at": {"type": "string", "format": "date-time", "deprecated": true},
                "a": {"type": "boolean"},
                "b": {"type": "string", "format": "byte", "contentEncoding": "base64"},
            },
        })
    );
    let returned = document["components"]["schemas"]["t.Thing"].to_string();
    let keywords = ["required", "then", "minLength", "maxItems", "email", "null"];
    assert!(keywords.iter().all(|keyword| !returned.contains(keyword)), "{returned}");
    assert_eq!(document["paths"]["/things/{id}"]["get"]["description"], "Finds a thing.");
    assert_eq!(document["paths"]["/ping"]["get"]["deprecated"], true);
}

#[test]
fn an_operation_has_one_type_for_its_failures_with_the_codes_that_it_can_raise() {
    let codes = |document: &Value, operation: &str| {
        let names = &document["components"]["schemas"][format!("Shop_{operation}-Code")]["enum"];
        Vec::from_iter(names.as_array().unwrap().iter().map(|it| it.as_str().unwrap())).join(" ")
    };
    let plain = document(&shop(), |gateway| gateway);
    assert_eq!(
        codes(&plain, "Ping"),
        "bad_request field_unknown gateway_timeout internal_server_error service_unavailable type_invalid value_invalid"
    );
    assert!(
        codes(&plain, "Get").contains("forbidden gateway_timeout internal_server_error not_found")
    );
    let responses = plain["paths"]["/things/{id}"]["get"]["responses"].as_object().unwrap();
    assert_eq!(
        Vec::from_iter(responses.keys()),
        ["200", "400", "404", "422", "500", "503", "504", "default"]
    );
    assert_eq!(
        responses["422"]["content"]["application/json"]["schema"]["$ref"],
        "#/components/schemas/Shop_Get-Failure"
    );
    assert!(
        responses["422"]["description"].as_str().unwrap().starts_with("- `forbidden` (domain)")
    );

    let flat = document(&shop(), |gateway| gateway.error_format(Format::Flat));
    assert_eq!(
        codes(&flat, "Get"),
        "BAD_REQUEST GATEWAY_TIMEOUT INTERNAL_ERROR NOT_FOUND SERVICE_UNAVAILABLE VALIDATION_ERROR"
    );
}

#[test]
fn the_other_arm_of_a_body_is_no_parameter_and_no_description_ends_a_comment() {
    let pick = &document(&shop(), |gateway| gateway)["paths"]["/pick"]["post"];
    let names = pick["parameters"].as_array().unwrap().iter().map(|it| it["name"].clone());
    assert_eq!(
        Value::from_iter(names),
        json!(["id", "fullName", "tags", "flags", "size", "outside", "at"])
    );
    assert_eq!(pick["description"], "As in `a/*&#47;b`.");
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
        "A part of `name`, which is `files/{name}`.\n\nIt may hold slashes."
    );
    assert_eq!(
        keys(&paths["/v1/uploads/{name}"]["post"]["requestBody"]["content"]),
        "application/octet-stream"
    );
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
    assert_eq!(schemas["t.Thing-Input"]["required"], json!(["id", "full_name", "size"]));
}

#[test]
fn a_message_whose_rules_are_turned_off_has_a_schema_with_none() {
    let set = compile(
        "service S { rpc A(M) returns (M) { option (google.api.http) = {post: '/a', body: '*'}; } }
         message M { repeated N all = 1 [(buf.validate.field).repeated.items.ignore = IGNORE_ALWAYS]; N one = 2; }
         message N { string name = 1 [(buf.validate.field).required = true]; }",
    );
    let text = GatewayLayer::new(&Api::builder(set).build().unwrap()).openapi();
    let schemas = serde_json::from_str::<Value>(&text).unwrap()["components"]["schemas"].take();
    let fields = &schemas["t.M-Input"]["properties"];
    assert_eq!(fields["all"]["items"]["$ref"], "#/components/schemas/t.N-Unchecked");
    assert_eq!(schemas["t.N-Unchecked"].get("required"), None);
    assert_eq!(schemas["t.N-Input"]["required"], json!(["name"]));
}
