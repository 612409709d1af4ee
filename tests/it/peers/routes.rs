use serde_json::json;
use tonic_issues::{Api, ApiBuilder, http as codes};

use crate::{
    cli::binary::Folder,
    support::{compile, echo, fail_with, schema::compile_source, start, start_with},
};

/// A service `S` whose methods each set the field of their own name.
fn with_routes(routes: &[(&str, &str)]) -> Vec<u8> {
    let method = |(at, (verb, path)): (usize, &(&str, &str))| {
        format!("rpc M{at}(M) returns (M) {{ option (google.api.http).{verb} = \"{path}\"; }}")
    };
    let methods: String = routes.iter().enumerate().map(method).collect();
    compile(&format!(
        "service S {{ {methods} }} message M {{ string name = 1; string parent = 2; string id = 3; }}"
    ))
}

fn served(api: ApiBuilder) -> Vec<String> {
    let api = api.build().unwrap();
    let routes = api
        .methods()
        .flat_map(|it| it.routes().map(move |(verb, path)| format!("{verb} {path} {}", it.path())));
    routes.collect()
}

#[tokio::test]
async fn segments_may_follow_a_double_star() {
    let set = with_routes(&[
        ("get", "/v1/{name=a/**}"),
        ("get", "/v1/{parent=a/**}/schema"),
        ("get", "/v2/{name=docs/*/**}"),
        ("get", "/v2/{parent=docs/*/**}/{id}"),
        ("get", "/v2/{parent=docs}/{id}"),
        ("get", "/v3/{name=**}/x/{id}:go"),
    ]);
    let client = start(&set, echo);
    for (url, message) in [
        ("/v1/a/b/c", json!({"name": "a/b/c"})),
        ("/v1/a/b/c%2Fd/schema", json!({"parent": "a/b/c%2Fd"})),
        ("/v1/a/schema", json!({"parent": "a"})),
        ("/v2/docs/users", json!({"parent": "docs", "id": "users"})),
        ("/v2/docs/users/ann", json!({"name": "docs/users/ann"})),
        ("/v2/docs/users/ann/posts", json!({"parent": "docs/users/ann", "id": "posts"})),
        ("/v2/docs/users/ann/posts/1", json!({"name": "docs/users/ann/posts/1"})),
        ("/v3/x/x/x/a%2Fb:go", json!({"name": "x/x", "id": "a/b"})),
        ("/v3/x/1:go", json!({"id": "1"})),
    ] {
        assert_eq!(client.get(url).await.ok(), message, "{url}");
    }
    assert_eq!(client.get("/v3/a/y/1:go").await.status, 404);
    assert_eq!(client.rest("PUT /v3/a/x/1:go", "").await.header("allow"), "GET, HEAD");
}

#[tokio::test]
async fn a_verb_may_hold_a_colon_and_the_longest_wins() {
    let client = start(&with_routes(&[("get", "/v1/{id}:a:b"), ("get", "/v1/{name}:b")]), echo);
    assert_eq!(client.get("/v1/x:y:a:b").await.ok(), json!({"id": "x:y"}));
    assert_eq!(client.get("/v1/x:c:b").await.ok(), json!({"name": "x:c"}));
}

#[tokio::test]
async fn a_prefix_moves_every_route_and_is_no_part_of_a_path() {
    let set = with_routes(&[("get", "/v1/things/{name}"), ("get", "/")]);
    for base in ["/v1", "/api/v1"] {
        let api = |api: ApiBuilder| api.route_prefix("/api/").base_path(base);
        let client = start_with(&set, api, |it| it, fail_with(|| codes::NOT_FOUND));
        let (answer, _) = client.both("GET /api/v1/things/7", "", "M0", json!({"name": "7"})).await;
        assert_eq!(answer.brief(), ["/things/7 not_found"]);
    }
    let routes = served(Api::builder(&*set).route_prefix("/api"));
    assert_eq!(routes, ["GET /api/v1/things/{name} /t.S/M0", "GET /api /t.S/M1"]);
    for prefix in ["api", "/{name}", "/a:b", "/*"] {
        let error = Api::builder(&*set).route_prefix(prefix).build().unwrap_err();
        assert!(error.to_string().contains("must be a plain path"), "{error}");
    }
}

#[test]
fn services_are_chosen_by_name_and_the_others_routes_are_not_even_read() {
    let service = |name, path| {
        format!(
            r#"service {name} {{ rpc Get(M) returns (M) {{ option (google.api.http).get = "{path}"; }} }}"#
        )
    };
    let set = compile(
        &[
            service("Shop", "/a"),
            service("ShopAdmin", "/b"),
            service("Old", "no slash"),
            "message M {}".into(),
        ]
        .concat(),
    );
    assert_eq!(served(Api::builder(&*set).service("t.Shop")), ["GET /a /t.Shop/Get"]);
    assert_eq!(served(Api::builder(&*set).service("*.Shop*")).len(), 2);
    let error = Api::builder(&*set).service("Shop").build().unwrap_err().to_string();
    assert_eq!(error, "no service is named `Shop`. The schema has: t.Shop, t.ShopAdmin, t.Old");
}

#[test]
fn a_service_configuration_replaces_a_methods_own_routes() {
    let set = with_routes(&[("get", "/old"), ("get", "/kept")]);
    let with = |yaml: &str| Api::builder(&*set).service_config(yaml);
    let yaml = "type: google.api.Service\nconfig_version: 3\nhttp:\n  rules:\n  - selector: t.S.M0\n    post: /v1/{name}\n    body: '*'\n    additional_bindings:\n    - custom: {kind: HEAD, path: /v1}\n      responseBody: id\n";
    assert_eq!(
        served(with(yaml)),
        ["POST /v1/{name} /t.S/M0", "HEAD /v1 /t.S/M0", "GET /kept /t.S/M1"]
    );
    for (yaml, why) in [
        ("http:\n  rules:\n  - selector: t.S.M0\n    gte: /a", "unknown field `gte`"),
        ("http: {rules: [{selector: t.S.M0, get: /a, put: /a}]}", "has both GET and PUT"),
        ("http: {rules: [{selector: t.S.M0, get: '/{x}'}]}", "t.M has no field `x`"),
        ("http: {rules: [{selector: t.S.Gone, get: /a}]}", "`t.S.Gone`, which is no method"),
        ("title: Shop", "has no http.rules"),
    ] {
        let error = with(yaml).strict(true).build().unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
}

#[tokio::test]
async fn the_command_gives_a_duplicate_route_to_the_service_that_is_not_merely_imported() {
    let folder = Folder::new();
    let file = |package, imports| {
        format!(
            r#"syntax = "proto3"; package {package}; import "google/api/annotations.proto"; {imports} message M {{}}
        service S {{ rpc Get(M) returns (M) {{ option (google.api.http).get = "/healthz"; }} }}"#
        )
    };
    folder.write("mixin.proto", file("mixin", ""));
    folder.write("shop.proto", file("shop", r#"import "mixin.proto";"#));
    let flags = "--proto shop.proto --upstream http://127.0.0.1:1";
    assert_eq!(folder.gateway(flags).await.banner, ["GET /healthz -> shop.S.Get"]);
    assert!(folder.log().contains("mixin.S.Get: the route `GET /healthz` duplicates"));
    assert!(folder.log().contains("the gateway answers GET /healthz itself"));

    for more in ["", "--service shop.S"] {
        let refused = folder.run(&format!("gateway {flags} --strict {more}")).await;
        assert!(
            refused.code == 2 && refused.errors.contains("start-up is strict"),
            "{}",
            refused.errors
        );
    }
    let moved = folder
        .gateway(&format!("{flags} --strict --service shop.S --admin-listen 127.0.0.1:0"))
        .await;
    assert_eq!(moved.client.get("/healthz").await.status, 503);
}

#[tokio::test]
async fn an_unused_import_and_a_schema_with_no_service_are_warnings() {
    let folder = Folder::new();
    let source = r#"syntax = "proto3"; import "google/api/annotations.proto"; message M {}"#;
    folder.write("a.binpb", compile_source(source));
    let done = folder.run("openapi --descriptor-set a.binpb").await;
    assert_eq!(done.code, 0);
    assert!(
        done.errors.contains("If the import is unused") && done.errors.contains("has no service")
    );
}

#[tokio::test]
async fn a_proto_is_read_however_it_was_saved() {
    let folder = Folder::new();
    let source = |comment: &[u8]| {
        let rest = br#"
            syntax = "proto2"; import "google/api/annotations.proto";
            service S { rpc Get(M) returns (M) { option (google.api.http).get = "/m"; } }
            message M { optional bytes b = 1 [default = "//"]; }"#;
        [b"/* it's */ //", comment, rest].concat()
    };
    let utf16 = String::from_utf8(source(b""))
        .unwrap()
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    let in_a_string = source(b"")
        .split(|byte| *byte == b'"')
        .map(|it| if it == b"//" { b"\xff" } else { it })
        .collect::<Vec<_>>()
        .join(&b'"');
    folder.write(
        "google/protobuf/descriptor.proto",
        "syntax = \"proto2\"; message New { extensions 1 [a = { b: 1 }, ?]; }",
    );
    for saved in [
        [b"\xef\xbb\xbf".to_vec(), source(b"")].concat(),
        source(b"caf\xe9"),
        [vec![0xff, 0xfe], utf16].concat(),
        in_a_string,
    ] {
        folder.write("a.proto", saved);
        let done = folder.run("openapi --proto a.proto").await;
        assert!(done.output.contains("\"/m\""), "{}", done.errors);
    }
}
