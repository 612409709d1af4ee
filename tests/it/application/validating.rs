use prost::{Message, Name};
use serde_json::json;
use tonic_issues::{Api, ApiBuilder, Envelope, IssuesLayer, ResultExt, StatusExt, domain, path};
use tower::Layer;

use crate::{
    cli::binary::Folder,
    rules::{cel, schema, server},
    support::{Client, brief, fail_with, logs::Logs, serve, start_with},
};

#[derive(Clone, PartialEq, Message)]
struct Item<const IS_REQUEST: bool> {
    #[prost(string, tag = "1")]
    slug: String,
    #[prost(string, repeated, tag = "2")]
    tags: Vec<String>,
}

impl<const IS_REQUEST: bool> Name for Item<IS_REQUEST> {
    const NAME: &str = if IS_REQUEST { "M" } else { "Event" };
    const PACKAGE: &str = "t";
}

type Event = Item<false>;

const FIELDS: &str = "
    string slug = 1 [(buf.validate.field).string.min_len = 2,
        (tonic_issues.v1.wording) = {rule: 'string.min_len', text: 'A longer slug'}];
    repeated string tags = 2 [(buf.validate.field).repeated.items.string.email = true];";

/// `Event` is in no call.
fn set() -> Vec<u8> {
    let broken = format!("message Broken {{ string a = 1 {}; }}", cel("this.nope()"));
    schema(
        FIELDS,
        &format!("message Event {{ {FIELDS} }} {broken} message Holder {{ Broken b = 1; }}"),
    )
}

fn settings(api: ApiBuilder) -> ApiBuilder {
    api.explain(true).language("de").max_message_size(100_000)
}

fn api() -> Api {
    settings(Api::builder(set())).build().unwrap()
}

fn event() -> Event {
    Event { slug: "a".into(), tags: vec!["b".into()] }
}

#[tokio::test]
async fn any_message_gets_the_envelope_that_a_call_would() {
    let (api, client) = (api(), server(&set(), settings));
    api.validate(&Event { slug: "ab".into(), tags: Vec::new() }).unwrap();

    // Two issues, more than an answer has room for, and a message that is too large.
    for (count, language) in [(1, ""), (1, "de"), (500, "de"), (50_000, "")] {
        let (slug, tags) = ("a".to_owned(), vec!["b".to_owned(); count]);
        let json = json!({"slug": slug, "tags": tags});
        let call = client.with("accept-language", language).grpc("Call", json.clone()).await;
        let wanted = call.unwrap_err().issues();

        let request = Item::<true> { slug: slug.clone(), tags: tags.clone() };
        assert_eq!(api.validate_in(&request, language).unwrap_err(), wanted);
        assert_eq!(api.validate_json("t.M", json.to_string(), language).unwrap_err(), wanted);
        assert_eq!(api.validate_in(&Event { slug, tags }, language).unwrap_err(), wanted);
    }
}

#[test]
fn json_is_read_with_all_its_faults() {
    let api = api();
    let wire = api.validate_json("t.Event", "\u{feff}{\"slug\": \"ab\"}", "").unwrap();
    assert_eq!(Event::decode(&*wire).unwrap().slug, "ab");

    let codes = |json: &[u8]| {
        let envelope = api.validate_json("t.Event", json, "").unwrap_err();
        envelope.iter().map(|issue| issue.code().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(
        codes(br#"{"tags": 1, "slg": 2}"#),
        ["string_too_short", "type_invalid", "field_unknown"]
    );
    assert_eq!(codes(b"{"), ["bad_request"]);
    assert_eq!(codes(b"\xff"), ["bad_request"]);
}

#[test]
fn a_missing_type_and_a_broken_rule_are_never_a_pass() {
    let logs = Logs::capture();
    let missing = Api::default().validate(&event()).unwrap_err();
    assert_eq!(missing.first().detail(), "The schema has no message `t.Event`");
    let near = api().validate_json("Event", "{}", "").unwrap_err();
    assert_eq!(near.first().detail(), "The schema has no message `Event`: did you mean `t.Event`?");

    let broken = api().validate_json("t.Holder", "{}", "").unwrap_err();
    assert!(broken.has(tonic_issues::http::INTERNAL_SERVER_ERROR));
    drop(broken);
    assert!(logs.take()[0]["cause"].as_str().unwrap().starts_with("t.Broken.a: "));
}

#[test]
fn report_only_does_not_let_it_pass() {
    let api = Api::builder(set()).report_only("*").build().unwrap();
    assert!(api.validate(&Item::<true>::default()).is_err());
}

#[tokio::test]
async fn a_handler_puts_the_result_beside_its_own_checks() {
    let set = schema("repeated bytes events = 1;", &format!("message Event {{ {FIELDS} }}"));
    let api = settings(Api::builder(&*set)).build().unwrap();
    let handler = fail_with(move || {
        let own = Err(domain::UNIQUE).or_issues_at(path!["events", 0]);
        Envelope::gather([own, api.validate(&event()).or_issues_at(path!["events", 1])])
            .unwrap_err()
    });
    let client = start_with(&set, settings, |it| it, handler).with("accept-language", "de");
    let issues = client.grpc("Call", json!({})).await.unwrap_err().issues();
    assert!(brief(&issues)[0].starts_with("/events/1/slug string_too_short"));
    assert!(issues.iter().nth(1).unwrap().detail().contains("E-Mail-Adresse"), "{issues}");
    assert_eq!(issues.iter().len(), 2);
}

#[tokio::test]
async fn an_axum_route_keeps_the_authors_words_and_gets_the_callers_language() {
    let api = api();
    let layer = IssuesLayer::new(&api);
    let check = async move |body: String| api.validate_json("t.Event", body, "").map(drop);
    let router = axum::Router::new().route("/events", axum::routing::post(check));
    let client = Client::new(serve(layer.layer(router)), &set());

    let body = r#"{"slug": "a", "tags": ["b"]}"#;
    let answer = client.rest("POST /events", body).await;
    assert_eq!((answer.status, &*answer.detail()), (400, "A longer slug"));
    let german = client.with("accept-language", "de").rest("POST /events", body).await;
    assert!(german.text().contains("E-Mail-Adresse"));
}

#[tokio::test]
async fn the_command_runs_a_rule_only_on_the_messages_that_it_is_given() {
    use crate::rules::{message_cel, schema};

    let folder = Folder::new();
    folder.write("set.binpb", schema(&(message_cel("6 % this.size == 0") + "int32 size = 1;"), ""));
    let line = "validate --descriptor-set set.binpb --type t.M";
    assert_eq!(folder.pipe(line, b"{\"size\": 3}").await.code, 0);
    assert_eq!(
        folder.pipe(line, b"{\"size\": 3}\n{}").await.errors,
        "error: standard input:2: the rule `r` failed at t.M: a division by zero\n"
    );
}

#[tokio::test]
async fn the_command_checks_a_document_or_each_line() {
    let folder = Folder::new();
    folder.write("set.binpb", set());
    let run = async |flags: &str, input: &str| {
        let line = format!("validate --descriptor-set set.binpb {flags}");
        folder.pipe(&line, input.as_bytes()).await
    };

    assert_eq!(run("--type t.Event", "{\n \"slug\": \"ab\"\n}\n").await.code, 0);
    let lines = "{\"slug\": \"ab\"}\r\n\n{\"slug\": \"a\"}\n{\"slug\n{\"slug\": \"ab\"}";
    let done = run("--type t.Event", lines).await;
    let envelopes = done.output.lines().map(|line| serde_json::from_str::<Envelope>(line).unwrap());
    let codes: Vec<_> = envelopes.map(|it| it.first().code().to_owned()).collect();
    assert_eq!((done.code, codes.join(" ")), (1, "string_too_short bad_request".into()));
    assert!(done.errors.starts_with("standard input:3: contract: /slug: A longer slug"));

    for name in ["events.ndjson", "events"] {
        folder.write(name, lines);
        let errors = run(&format!("{name} --type t.Event"), "").await.errors;
        assert!(errors.starts_with(&format!("{name}:3: ")), "{errors}");
    }
    let errors = run("events events.ndjson --type t.Event", "").await.errors;
    assert!(errors.contains("If events holds messages, put it right after `validate`"), "{errors}");

    // A line that is cut short, a comment, and two documents as jq prints them.
    let mixed = "{\"slug\": \"ab\"\n{}\n// note\n{\n \"slug\": \"ab\",\n}\n{\n \"tags\": [\n{}]\n}";
    let errors = run("--type t.Event", mixed).await.errors;
    let lines: Vec<_> = errors.lines().map(|line| line.split(':').nth(1).unwrap()).collect();
    assert_eq!(lines, ["1", "2", "3", "6", "7"], "{errors}");

    let german = run("--type t.Event --language de --explain", r#"{"tags": ["b"]}"#).await;
    assert!(german.output.contains("E-Mail-Adresse"));

    for (flags, input, why) in [
        ("--type t.Evnt", "{}", "did you mean `t.Event`?"),
        ("--type t.Holder", "{}", "t.Broken.a: "),
        ("--type t.Event --ignore-unknown-fields", "{}", "unexpected argument"),
        ("--type t.Event", " \n", "standard input holds no message"),
        ("--type t.Event none.json", "", "cannot read none.json"),
    ] {
        let done = run(flags, input).await;
        assert!(done.code == 2 && done.errors.contains(why), "{}", done.errors);
    }
}
