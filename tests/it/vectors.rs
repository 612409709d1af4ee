//! `clients/vectors.json`: statuses and REST answers, each with the JSON that every client has to
//! make of it. `REGENERATE=1` writes it again.

use base64::{Engine, engine::general_purpose::STANDARD};
use prost::Message;
use prost_types::Any;
use serde_json::{Value, json};
use tonic::{Code, Status, metadata::MetadataValue};
use tonic_issues::{DomainIssues, Envelope, Format, StatusExt, domain, http, path, pb};
use tonic_types::pb as rpc;

use crate::support::{client::field, schema::ROOT};

fn texts(fields: &[(u32, &str)]) -> Vec<u8> {
    fields.iter().flat_map(|(number, text)| field(*number, text.as_bytes())).collect()
}

fn foreign(code: Code, message: &str, details: &[(&str, Vec<u8>)]) -> Status {
    let any = |(name, value): &(&str, Vec<u8>)| Any {
        type_url: format!("type.googleapis.com/{name}"),
        value: value.clone(),
    };
    let status = rpc::Status {
        code: code.into(),
        message: message.into(),
        details: details.iter().map(any).collect(),
    };
    Status::with_details(code, message, status.encode_to_vec().into())
}

fn envelopes() -> Vec<(&'static str, Envelope)> {
    let numbers = [
        0.1,
        -0.0,
        3.0,
        1e-5,
        1.5e-6,
        1e-7,
        9007199254740992.0,
        9007199254740994.0,
        1e16,
        -1.5e21,
        5e-324,
        f64::MAX,
        f64::NAN,
        f64::NEG_INFINITY,
    ];
    let keys = json!({"10": 1, "9": 2, "__proto__": {"constructor": null}, "": [], "\u{ffff}": {}, "😀": true, "B": false, "a": ""});
    let deep = (0..18).fold(json!({"b": 1.5, "a": "\""}), |inner, _| json!([inner]));
    let many: DomainIssues =
        (0..400).map(|at| domain::gt(0).at(path!["lines", at, "quantity"])).collect();
    vec![
        ("numbers", domain::INVALID.meta("all", numbers).meta("wide", u64::MAX).into()),
        ("keys", domain::INVALID.meta("keys", keys).meta("__proto__", 1).into()),
        (
            "text",
            http::CONFLICT.detail("\u{feff}\"\\/\0\u{8}\t\n\u{1f}\u{7f}\u{2028}<b>å😀").into(),
        ),
        ("deep meta", domain::INVALID.meta("deep", deep).into()),
        (
            "map keys in a path",
            domain::UNIQUE.at(path!["labels", "a/b~c.d", "", "7", 0, "__proto__"]).into(),
        ),
        ("cut to the budget", Status::from(many.into_result().unwrap_err()).issues()),
    ]
}

fn statuses() -> Vec<(String, Status)> {
    let paths = [
        "a.b[1].c",
        r#"m["a.b\"]"].x"#,
        "m['a]b']",
        "m[-1][007][4294967296]",
        "a..b",
        ".a",
        "a[0]b",
        r#"m["\x"]"#,
        "[0]",
        "",
    ];
    let violation = |path| field(1, &texts(&[(1, path), (2, "No"), (3, "TOO_ODD")]));
    let request = ("google.rpc.BadRequest", paths.map(violation).concat());
    let localized = field(4, &texts(&[(1, "sv"), (2, "Saknas")]));
    let known = [texts(&[(1, "name"), (3, "FIELD_MISSING")]), localized].concat();
    let known = ("google.rpc.BadRequest", field(1, &known));
    let metadata = [("reason", "own"), ("details", "x"), ("__proto__", "")]
        .map(|(key, value)| field(3, &texts(&[(1, key), (2, value)])));
    let info = (
        "google.rpc.ErrorInfo",
        [texts(&[(1, "SOLD_OUT"), (2, "shop")]), metadata.concat()].concat(),
    );
    let elements = [
        texts(&[(2, "a")]),
        [texts(&[(2, "b")]), vec![48, 2]].concat(),
        vec![56, 0],
        [vec![64], vec![255; 9], vec![1]].concat(),
        texts(&[(10, "k")]),
    ];
    let by_elements =
        [texts(&[(2, "string.min_len")]), field(5, &elements.map(|it| field(1, &it)).concat())]
            .concat();
    let rules = (
        "buf.validate.Violations",
        [field(1, &by_elements), field(1, &texts(&[(1, "old[0]"), (3, "Odd")]))].concat(),
    );
    let others = [
        ("google.rpc.Help", field(1, &texts(&[(2, "https://example.com")]))),
        (
            "google.rpc.QuotaFailure",
            field(
                1,
                &[texts(&[(1, "you")]), field(6, &texts(&[(1, "k")])), vec![56, 5, 64, 0]].concat(),
            ),
        ),
        ("google.rpc.PreconditionFailure", field(1, &texts(&[(1, "TOS")]))),
        ("google.rpc.LocalizedMessage", texts(&[(1, "sv"), (2, "Nej")])),
        ("google.rpc.RequestInfo", texts(&[(1, "r1")])),
        ("google.rpc.ResourceInfo", Vec::new()),
        ("google.rpc.DebugInfo", texts(&[(2, "secret")])),
        ("google.rpc.RetryInfo", field(1, &[8, 2])),
        ("google.rpc.Help", vec![255]),
        ("shop.Own", vec![1]),
    ];
    let whole = Status::from(domain::UNIQUE.at("email")).details().to_vec();
    let ours = |bytes: &[u8]| {
        foreign(Code::Aborted, "Damaged", &[("tonic_issues.v1.Envelope", bytes.into())])
    };
    let named = [
        ("BadRequest", foreign(Code::InvalidArgument, "", &[request, info.clone()])),
        (
            "BadRequest with a known reason",
            foreign(Code::OutOfRange, "", std::slice::from_ref(&known)),
        ),
        (
            "BadRequest with another code",
            foreign(Code::AlreadyExists, "", std::slice::from_ref(&known)),
        ),
        ("protovalidate", foreign(Code::InvalidArgument, "", &[rules, known])),
        ("ErrorInfo", foreign(Code::Aborted, "Sold out", &[info, others[0].clone()])),
        ("other details", foreign(Code::ResourceExhausted, "", &others)),
        (
            "cut details",
            Status::with_details(Code::FailedPrecondition, "Cut", whole[..40].to_vec().into()),
        ),
        ("own bytes", Status::with_details(Code::NotFound, "Own", vec![255, 0].into())),
        ("an unknown layer", ours(&[8, 9, 18, 0])),
        ("no issues", ours(&[8, 1])),
        ("text that is not UTF-8", ours(&[8, 1, 18, 3, 10, 1, 255])),
        ("an empty issue and an unknown field", ours(&[8, 2, 18, 2, 26, 0, 120, 1])),
        ("tonic's timeout", Status::cancelled("Timeout expired")),
        (
            "grpcio's size limit",
            Status::resource_exhausted("SERVER: Received message larger than max (9 vs. 4)"),
        ),
        (
            "grpc-go's size limit",
            Status::resource_exhausted("grpc: received message larger than max (9 vs. 4)"),
        ),
        (
            "tonic's size limit",
            Status::out_of_range(
                "Error, decoded message length too large: found 9 bytes, the limit is: 4 bytes",
            ),
        ),
    ];
    let bare = (1..=16).map(|code| (format!("bare {code}"), Status::new(code.into(), "")));
    let own = envelopes().into_iter().map(|(name, envelope)| (name, envelope.into()));
    own.chain(named).map(|(name, status)| (name.to_owned(), status)).chain(bare).collect()
}

/// A status that came with these bytes in `tonic-issues-bin`. The reader has to give `code` first.
fn with_trailer(name: &str, sent: &Status, trailer: &[u8], code: &str) -> Value {
    let details = sent.details().to_vec();
    let mut received = Status::with_details(sent.code(), sent.message(), details.into());
    received.metadata_mut().insert_bin("tonic-issues-bin", MetadataValue::from_bytes(trailer));
    let json = received.issues().to_json();
    let read: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(read["issues"][0]["code"], code, "{name}");
    json!({
        "name": name,
        "code": i32::from(sent.code()),
        "message": sent.message(),
        "details": STANDARD.encode(sent.details()),
        "trailer": STANDARD.encode(trailer),
        "json": json,
    })
}

fn trailers() -> Vec<Value> {
    let taken = Envelope::from(domain::UNIQUE.at(path!["users", 0, "email"]).meta("owner", 7));
    let trailer = pb::Envelope::from(&taken).encode_to_vec();
    let cut = &trailer[..20];

    let code = Code::FailedPrecondition;
    let bare = Status::new(code, "Taken");
    let info = texts(&[(1, "UNIQUE"), (2, "shop")]);
    let violation = field(1, &texts(&[(1, "users[0].email"), (2, "Taken"), (3, "UNIQUE")]));
    let copies = [
        ("google.rpc.ErrorInfo", info),
        ("google.rpc.BadRequest", violation),
        ("google.rpc.RetryInfo", field(1, &[8, 2])),
    ];
    let copies = foreign(code, "Taken", &copies);
    let opaque = Status::with_details(code, "Taken", br#"{"code":1}"#.to_vec().into());
    let gone = Status::from(http::GONE);
    let damaged = foreign(code, "Taken", &[("tonic_issues.v1.Envelope", cut.to_vec())]);

    // What a status of this code gives when it has no envelope.
    let made_up = "bad_request";
    vec![
        with_trailer("alone", &bare, &trailer, "unique"),
        with_trailer("with the standard copies", &copies, &trailer, "unique"),
        with_trailer("with opaque details", &opaque, &trailer, "unique"),
        with_trailer("with another envelope in the details", &gone, &trailer, "gone"),
        with_trailer("with a damaged envelope in the details", &damaged, &trailer, "unique"),
        with_trailer("cut", &bare, cut, made_up),
        with_trailer("cut, with the standard copies", &copies, cut, "value_invalid"),
        with_trailer("cut, with an envelope in the details", &gone, cut, "gone"),
        with_trailer("empty", &bare, &[], made_up),
        with_trailer("an unknown layer", &bare, &[8, 9, 18, 0], made_up),
        with_trailer("no issues", &bare, &[8, 1], made_up),
        with_trailer("text that is not UTF-8", &bare, &[8, 1, 18, 3, 10, 1, 255], made_up),
    ]
}

fn answers() -> Vec<Value> {
    let mut all = Vec::new();
    for (name, envelope) in envelopes() {
        let formats = [Format::Envelope, Format::Problem, Format::Status, Format::Google];
        for format in formats.into_iter().take(if envelope.omitted() > 0 { 1 } else { 4 }) {
            let response = envelope.to_response(format);
            let (status, body) = (response.status().as_u16(), response.body());
            all.push(json!({"name": format!("{name}, {format:?}"), "status": status, "body": body, "json": envelope.to_json()}));
        }
    }
    let bodies = [
        "<html>Oops</html>",
        "",
        "null",
        r#"{"layer":"http","issues":[]}"#,
        r#"{"layer":"http","issues":[{"code":1,"detail":""}]}"#,
    ];
    let listed = Vec::from_iter((400..=431).chain(499..=505).chain([200, 302]));
    for (status, body) in listed.into_iter().zip(bodies.into_iter().cycle()) {
        let plain = Status::unknown(format!(
            "grpc-status header missing, mapped from HTTP status code {status}"
        ));
        assert!(serde_json::from_str::<Envelope>(body).is_err());
        all.push(json!({"name": format!("plain {status}"), "status": status, "body": body, "json": plain.issues().to_json()}));
    }
    all
}

#[test]
fn the_vectors_say_what_the_rust_client_does() {
    let status = |(name, sent): (String, Status)| {
        let received =
            Status::with_details(sent.code(), sent.message(), sent.details().to_vec().into());
        let (code, details) = (i32::from(sent.code()), STANDARD.encode(sent.details()));
        json!({"name": name, "code": code, "message": sent.message(), "details": details, "json": received.issues().to_json()})
    };
    let lines =
        |cases: Vec<Value>| cases.iter().map(Value::to_string).collect::<Vec<_>>().join(",\n");
    let (statuses, answers) =
        (lines(statuses().into_iter().map(status).collect()), lines(answers()));
    let trailers = lines(trailers());
    let file = format!(
        "{{\"statuses\": [\n{statuses}\n], \"answers\": [\n{answers}\n], \"trailers\": [\n{trailers}\n]}}\n"
    );
    let path = format!("{ROOT}/clients/vectors.json");
    if std::env::var_os("REGENERATE").is_some() {
        std::fs::write(&path, &file).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap().lines().eq(file.lines()),
        "the clients would have to change too"
    );
}
