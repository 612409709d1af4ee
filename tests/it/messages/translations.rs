//! Translation files.

use serde_json::json;
use tonic::Status;
use tonic_issues::{Api, ApiBuilder, domain, http};

use super::{authors::STAY, explaining, refusal, said};
use crate::{
    rules::{schema, server},
    support::{Client, fail_with, fixtures, start_with},
};

fn failing<E: Into<Status> + 'static>(make: impl Fn() -> E + Send + Sync + 'static) -> Client {
    let languages = |api: ApiBuilder| {
        api.translation("sv", include_str!("../../stored/translation-v1.toml"))
            .translation("de", "[domain]\nmin = 'Zu kurz'")
            .translation("pt_BR", "[domain]\nmin = 'Curto'")
    };
    start_with(fixtures(), languages, |gateway| gateway, fail_with(make))
}

async fn detail(client: &Client, language: &str) -> String {
    client
        .with("accept-language", language)
        .both("GET /v1/items/a", "", "GetItem", json!({}))
        .await
        .0
        .detail()
}

#[tokio::test]
async fn the_best_language_with_a_text_wins_on_both_protocols() {
    let client = failing(|| domain::min(3).at("name"));
    for (language, wanted) in [
        ("sv-SE", "Minst 3 tecken"),
        ("sv;q=0.4, DE;q=0.9", "Zu kurz"),
        ("fr, pt-br;q=0.1", "Curto"),
        ("en-GB, sv;q=0.9", "Too short"),
        ("sv;q=0", "Too short"),
        (";;,=", "Too short"),
    ] {
        assert_eq!(detail(&client, language).await, wanted, "{language}");
    }
}

#[tokio::test]
async fn only_the_detail_changes() {
    let client = failing(|| http::CONFLICT);
    let (english, swedish) = (client.clone(), client.with("accept-language", "sv"));
    let (english, swedish) = tokio::join!(
        english.get("/v1/items/a?pageSize=101"),
        swedish.get("/v1/items/a?pageSize=101")
    );
    assert_eq!(swedish.text(), english.text().replace("Too large", "Högst 100"));
    assert_eq!(swedish.header("vary"), "accept, accept-language");
    assert_eq!(detail(&client, "de, sv;q=0.5").await, "Konflikt {igen}");
}

#[tokio::test]
async fn a_handlers_detail_stays_and_a_text_with_a_hole_is_passed_over() {
    assert_eq!(detail(&failing(|| domain::min(3).detail("Mine")), "sv").await, "Mine");
    assert_eq!(detail(&failing(|| domain::MIN), "sv, de;q=0.5").await, "Zu kurz");
    assert_eq!(detail(&failing(|| domain::min("{max}")), "sv").await, "Minst {max} tecken");
}

#[test]
fn a_bad_file_fails_start_up() {
    for (language, toml, why) in [
        ("sv", "[domain]\nmni = 'x'", "names the domain code `mni`, which is not registered"),
        ("sv", "[domain]\nmin = '{min'", "has a stray brace in domain.min"),
        ("sv", "[domian]", "cannot be read"),
        ("sv", "version = 3", "has version 3"),
        ("s v", "", "needs a language tag"),
    ] {
        let refusal =
            ApiBuilder::default().translation(language, toml).build().unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}

fn stays() -> Vec<u8> {
    schema(
        "Stay stay = 1;
         string a = 2 [(buf.validate.field).string.min_len = 1];
         string b = 3 [(buf.validate.field).string.min_len = 2];
         sint64 c = 4 [(buf.validate.field).sint64.gt = 0];
         uint32 d = 5 [(buf.validate.field).uint32.gt = 0];
         google.protobuf.Duration e = 6 [(buf.validate.field).duration.lte = {seconds: 3600}];",
        STAY,
    )
}

#[tokio::test]
async fn the_stored_file_of_version_2_opens_and_the_most_specific_text_wins() {
    let file = |api: ApiBuilder| {
        api.strict(true).translation("sv", include_str!("../../stored/translation-v2.toml"))
    };
    let request = json!({"stay": {"slug": "ABCD"}, "e": "3601s"});
    let mut wanted = [
        "/stay/last: Ska sluta senare",
        "/stay/slug: För långt",
        "/stay/slug: Använd a till z",
        "/a: Minst ett tecken",
        "/b: Minst 2 tecken",
        "/c: Ska vara större än 0",
        "/d: Över 0, tack",
        "/e: Högst en timme",
    ];
    let swedish = server(&stays(), file).with("accept-language", "sv");
    assert_eq!(said(&refusal(&swedish, request.clone()).await), wanted);

    // A bundled text for the rule is more specific than the file's for the code.
    let swedish = server(&stays(), |api| explaining(file(api))).with("accept-language", "sv");
    wanted[1] = "/stay/slug: Får vara högst 3 tecken";
    assert_eq!(said(&refusal(&swedish, request).await), wanted);
}

#[tokio::test]
async fn a_text_for_a_code_is_not_used_where_it_would_be_untrue() {
    let set = schema(
        "int32 a = 1 [(buf.validate.field).int32.gt = 0];
         google.protobuf.Timestamp b = 2 [(buf.validate.field).timestamp.gt_now = true];
         string c = 3 [(buf.validate.field).string.len = 4];
         bytes d = 4 [(buf.validate.field).bytes.max_len = 1];
         int32 e = 5 [(buf.validate.field).int32.gte = 1];",
        "",
    );
    let file = "[contract]\nnumber_too_small = 'Minst {min}'\nstring_too_short = 'Minst {min} tecken'\nstring_too_long = 'Högst {max} tecken'";
    let client = server(&set, |api| api.translation("sv", file)).with("accept-language", "sv");
    assert_eq!(
        said(&refusal(&client, json!({"b": "2001-01-01T00:00:00Z", "d": "YWI="})).await),
        [
            "/a: Måste vara större än 0",
            "/b: Måste ligga i framtiden",
            "/c: Måste vara exakt 4 tecken",
            "/d: Får vara högst 1 byte",
            "/e: Minst 1",
        ]
    );
}

#[tokio::test]
async fn a_callers_text_stays_text_and_is_cut() {
    let set = schema("string a = 1 [(buf.validate.field).string.email = true];", "");
    let file = "version = 2\n[rules]\nstring.email = '<{actual}>'\nfield.unknown = '<{field}>'";
    let client = server(&set, |api| api.translation("en", file));
    let envelope = refusal(&client, json!({"a": "{field}}{{\n\u{202e}"})).await;
    assert_eq!(envelope.first().detail(), r"<{field}}{{\n\u{202e}>");
    let body = json!({"a": "a@b.c", "k".repeat(100): 1}).to_string();
    assert_eq!(
        client.rest("POST /t.S/Call", body).await.detail(),
        format!("<{}…>", "k".repeat(63))
    );
}

#[test]
fn every_mistake_of_a_file_is_told_with_its_line_and_the_near_name() {
    let file = r#"version = 2
        [rules]
        "string.minlen" = "x"
        "string.min_len" = "{mni}"
        odrer = "x"
        "string.len" = { one = "x", ohter = "y" }
        "string.max_len" = { one = "x" }
        required = 5
        [fields."t.Stay.slgu"]
        "string.pattern" = "x"
        [fields.t.Stay.slug]
        string.email = "x"
        [words]
        huors = "x"
        [domain]
        min = "{mni}"
        [rule]"#;
    let error = Api::builder(stays()).translation("sv", file).build().unwrap_err().to_string();
    assert_eq!(
        error.replace("the translation `sv`, at line ", "").lines().collect::<Vec<_>>(),
        [
            "3, names the rule `string.minlen`, which does not exist: did you mean `string.min_len`?",
            "4, shows {mni}, which `string.min_len` never has: did you mean `min`?",
            "5, names the rule `odrer`, which does not exist: did you mean `order`?",
            "6, has `ohter` in rules.string.len, which is no plural form: did you mean `other`?",
            "7, lacks the form `other` in rules.string.max_len",
            "8, cannot be read: rules.required has to be a text in quotes, and not integer",
            "10, names the field `t.Stay.slgu`, which the schema does not have: did you mean `t.Stay.slug`?",
            "12, names the rule `string.email`, which t.Stay.slug does not have: write one of `string.max_len`, `string.pattern`",
            "14, names the word `huors`, which no sentence uses: did you mean `hours`?",
            "16, shows {mni}, which `min` never has: did you mean `min`?",
            "17, cannot be read, since `rule` is no table of a translation: did you mean `rules`?",
        ]
    );
}

#[test]
fn what_need_not_stop_start_up_is_a_warning() {
    for (language, file, wanted) in [
        (
            "sv",
            "[contract]\nstring_too_short = '{mni}'",
            "at line 2, shows {mni}, which `string_too_short` never has: did you mean `min`?",
        ),
        (
            "pl",
            "version = 2\n[words]\ndays = {one = 'a', few = 'b', other = 'c'}",
            "lacks the form `many` of `days`",
        ),
        (
            "sv",
            "version = 2\n[words]\ndays = {one = 'a', two = 'b', other = 'c'}",
            "has the form `two` of `days`, which the language never uses",
        ),
        ("sv", "", "the translation `sv`, at line 1, has no text"),
        ("sv", "version = 2\n[rules]\n# required = 'a'", "has no text"),
        ("german", "version = 2\n[rules]\nrequired = 'a'", "use a tag such as de"),
        ("sv", "version = 2\n[rules]\nrequired = ''", "at line 3, has the first of 1 empty texts"),
    ] {
        let builder = || ApiBuilder::default().translation(language, file);
        builder().build().unwrap();
        let warning = builder().strict(true).build().unwrap_err().to_string();
        assert!(warning.contains(wanted), "{warning}");
    }
}

#[tokio::test]
async fn the_template_opens_as_it_is_and_filled_in() {
    let api = Api::builder(stays()).build().unwrap();
    assert_eq!(api.translation_template("s v"), None);
    for language in ["cs", "de", "ar", "th"] {
        let template = api.translation_template(language).unwrap();
        assert!(template.contains("# Must end later\norder = \"\"\n"), "{template}");
        Api::builder(stays()).translation(language, &template).build().unwrap();

        let uncommented = |line: &str| {
            line.strip_prefix("# ").filter(|it| it.contains(" = ")).unwrap_or(line).to_owned()
        };
        let filled = template
            .lines()
            .map(uncommented)
            .collect::<Vec<_>>()
            .join("\n")
            .replace("\"\"", "\"§\"");
        let client = server(&stays(), |api| api.strict(true).translation(language, &filled));
        let request = json!({"stay": {"slug": "ABCD"}, "a": "a", "b": "bb", "c": 1, "d": 1});
        let envelope = refusal(&client.with("accept-language", language), request).await;
        assert_eq!(said(&envelope), ["/stay/last: §", "/stay/slug: §", "/stay/slug: §"]);
    }
}
