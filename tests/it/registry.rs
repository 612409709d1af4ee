//! Declaring codes, and the rules for changing them.

use serde_json::json;
use tonic_issues::{Api, Code, Domain, Http, Registry};

use crate::support::{compile, fail_with, logs::Logs, schema::ROOT, start_with};

const SOLD_OUT: Code<Http> = Code::http("sold_out", 409).meaning("No stock is left.");

fn with<L>(code: Code<L>) -> Registry {
    Registry::new().with(code).unwrap()
}

/// What is said of a registry, where the last release had `SOLD_OUT`.
fn verdict(now: Registry) -> String {
    let verdict = now.check(&with(SOLD_OUT).lock()).unwrap();
    assert_eq!(verdict.is_compatible(), !verdict.to_string().contains("breaking:"));
    verdict.to_string().trim().replace("the http code ", "")
}

#[test]
fn removing_or_renaming_a_code_is_breaking() {
    let remedy = "keep it, deprecate it, and name its replacement in replaced_by";
    assert_eq!(verdict(Registry::new()), format!("breaking: `sold_out` was removed: {remedy}"));
    let renamed = Code::http("no_stock", 409).meaning("No stock is left.");
    assert_eq!(
        verdict(with(renamed)),
        format!("breaking: `sold_out` was renamed to `no_stock`: {remedy}")
    );
}

#[test]
fn changing_what_a_code_promises_is_breaking() {
    for (now, change) in [
        (
            with(
                Code::http("sold_out", 410).meaning("No stock is left.").grpc(tonic::Code::Aborted),
            ),
            "status from 409 to 410",
        ),
        (with(SOLD_OUT.grpc(tonic::Code::NotFound)), "gRPC code from ABORTED to NOT_FOUND"),
        (with(Code::domain("sold_out").meaning("No stock is left.")), "layer to domain"),
        (with(SOLD_OUT.attach_path()), "attach_path from false to true"),
        (with(SOLD_OUT.meaning("Not sold.")), r#"meaning from "No stock is left." to "Not sold.""#),
    ] {
        assert_eq!(
            verdict(now),
            format!("breaking: `sold_out` changed its {change}: restore it, and make a new code")
        );
    }
}

#[test]
fn adding_deprecating_and_rewording_are_compatible() {
    for now in [
        with(SOLD_OUT).with(Code::domain("too_late").meaning("The order has shipped.")).unwrap(),
        with(SOLD_OUT.replaced_by("conflict")),
        with(
            SOLD_OUT
                .default_detail("All gone")
                .when_to_use("At checkout.")
                .meaning("No stock\n is left."),
        ),
    ] {
        assert_eq!(verdict(now), "");
    }
}

#[test]
fn a_poor_new_code_gets_a_warning_that_names_the_code_to_use() {
    for (name, meaning, warning) in [
        (
            "creator_not_found",
            "x",
            "is a variant of another: use `not_found`, and let the path or meta say the rest",
        ),
        ("cache_miss", "x", "names an internal fault: use `internal_server_error`"),
        ("try_again_later", "x", "names a transient fault: use `service_unavailable`"),
        (
            "postgres_deadlock",
            "x",
            "is specific to a database: use `database_error`, or `unique` at the field",
        ),
        ("too_late", "", "has no meaning written: write one, or use `conflict`"),
    ] {
        let now = with(SOLD_OUT).with(Code::http(name, 409).meaning(meaning)).unwrap();
        assert!(now.check(&now.lock()).unwrap().warnings().is_empty());
        assert_eq!(verdict(now), format!("warning: `{name}` {warning}"));
    }
}

#[test]
fn a_lock_file_of_a_later_version_is_refused_by_name() {
    let refusal = Registry::new().check(r#"{"version":2,"layers":{}}"#).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "the lock file has version 2, and this tonic-issues reads version 1: upgrade it"
    );
}

#[test]
fn a_stored_lock_file_of_version_1_still_opens_whole() {
    let stored = include_str!("../stored/lock-v1.json");
    let then = with(SOLD_OUT.attach_path().replaced_by("conflict"));
    assert_eq!(then.check(stored).unwrap().to_string(), "");
    assert_eq!(Registry::new().check(stored).unwrap().breaking().len(), 1);
}

#[test]
fn the_built_in_codes_are_locked_and_documented() {
    let read =
        |name| std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap().replace("\r\n", "\n");
    let (codes, run) = (Registry::new(), "run `cargo run --features cli -- codes");
    assert_eq!(codes.check(&read("codes.lock")).unwrap().to_string(), "");
    assert!(codes.lock() == read("codes.lock"), "{run} lock > codes.lock`");
    assert!(
        codes.to_markdown() == read("docs/built-in-codes.md"),
        "{run} docs > docs/built-in-codes.md`"
    );
}

#[test]
fn the_reference_page_keeps_a_codes_text_as_text() {
    let page =
        with(SOLD_OUT.meaning("<b>|\n# [x](y)").when_to_use("*Now*").replaced_by("conflict"))
            .to_markdown();
    assert!(page.contains(
        r"| [`sold_out`](#httpsold_out) | 409 | ABORTED | Deprecated. &lt;b&gt;\| # \[x\](y) |"
    ));
    let example = r#"{"layer":"http","issues":[{"code":"sold_out","detail":"Sold Out","path":[],"pointer":"","meta":{}}]}"#;
    assert!(page.contains(&format!(
        "**Deprecated.** Use conflict instead.\n\nWhen to use: \\*Now\\*\n\n```json\n{example}\n```"
    )));
}

/// In `value`, `CODE(…);` is short for the option that declares a code.
fn declare(value: &str, rest: &str) -> Vec<u8> {
    compile(
        &format!("enum ShopCode {{ SHOP_CODE_UNSPECIFIED = 0; {value}; }} message M {{}} {rest}")
            .replace("CODE(", "(tonic_issues.v1.code) = {")
            .replace(");]", "}]"),
    )
}

#[test]
fn a_proto_declares_the_same_code_as_rust_does() {
    let set = declare(
        "SHOP_CODE_SOLD_OUT = 1 [deprecated = true, CODE(layer: LAYER_HTTP, status: 409, meaning: 'No stock is left.', \
         detail: 'Gone', grpc_code: NOT_FOUND, attach_path: true, when_to_use: 'Now.', replaced_by: 'gone');]",
        "",
    );
    let same = SOLD_OUT
        .default_detail("Gone")
        .grpc(tonic::Code::NotFound)
        .attach_path()
        .when_to_use("Now.")
        .replaced_by("gone");
    assert_eq!(
        Api::builder(&*set).build().unwrap().codes().to_markdown(),
        with(same).to_markdown()
    );
    assert!(Api::builder(&*set).code(same).build().is_ok());
    assert_eq!(
        Api::builder(set).code(SOLD_OUT).build().unwrap_err().to_string(),
        "the http code `sold_out` is declared twice, in different ways: keep one, or rename the other"
    );
}

#[test]
fn a_bad_declaration_fails_start_up() {
    let raises = "service S { rpc A(M) returns (M) { option (tonic_issues.v1.raises) = 'nope'; } }";
    for (value, rest, why) in [
        ("SHOP_CODE_2FAST = 1 [CODE(layer: LAYER_DOMAIN);]", "", "must be snake_case"),
        (
            "SHOP_CODE_FINE = 1 [CODE(layer: LAYER_HTTP, status: 200);]",
            "",
            "must be from 400 to 599, not 200",
        ),
        (
            "SHOP_CODE_ODD = 1 [CODE(layer: LAYER_CONTRACT);]",
            "",
            "layer must be LAYER_HTTP or LAYER_DOMAIN",
        ),
        (
            "SHOP_CODE_LATE = 1 [CODE(layer: LAYER_DOMAIN, status: 409);]",
            "",
            "are for LAYER_HTTP only",
        ),
        ("SHOP_CODE_GONE = 1 [CODE(layer: LAYER_HTTP, status: 404);]", "", "`gone` is built in"),
        (
            "SHOP_CODE_LATE = 1 [CODE(layer: LAYER_DOMAIN, replaced_by: 'nope');]",
            "",
            "is replaced by `nope`",
        ),
        (
            "SHOP_CODE_LATE = 1 [CODE(layer: LAYER_DOMAIN);]; SHOP_CODE_BARE = 2",
            "",
            "SHOP_CODE_BARE in t.ShopCode",
        ),
        (
            "SHOP_CODE_LATE = 1 [CODE(layer: LAYER_DOMAIN);]",
            raises,
            "t.S.A raises `nope`, which is not registered",
        ),
    ] {
        let refusal = Api::builder(declare(value, rest)).build().unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}

#[tokio::test]
async fn a_deprecated_or_unregistered_code_is_warned_of_once() {
    const OLD: Code<Domain> = Code::domain("old").replaced_by("invalid");
    let logs = Logs::capture();
    let raise = || {
        tonic_issues::DomainIssues::from_iter([OLD, Code::domain("wild")])
            .into_result()
            .unwrap_err()
    };
    let client = start_with(
        crate::support::fixtures(),
        |api| api.code(OLD),
        |gateway| gateway,
        fail_with(raise),
    );
    client.both("GET /v1/items/a", "", "GetItem", json!({})).await;

    let warnings = logs.take().into_iter().filter(|event| event["level"] == "WARN");
    let warnings: Vec<_> = warnings
        .map(|event| json!([event["message"], event["code"], event["replaced_by"]]))
        .collect();
    assert_eq!(
        warnings,
        [
            json!(["a deprecated code was raised", "old", "invalid"]),
            json!(["an unregistered code was raised", "wild", null])
        ]
    );
}
