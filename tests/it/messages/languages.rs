//! The bundled languages.

use serde_json::json;
use tonic_issues::{ApiBuilder, domain};

use super::{explaining, refusal, said};
use crate::{
    rules::{schema, server},
    support::{fail_with, start_with},
};

#[tokio::test]
async fn a_count_takes_the_plural_form_of_its_language() {
    let fields = [1, 2, 5, 11, 21]
        .map(|n| format!("string f{n} = {n} [(buf.validate.field).string.min_len = {n}];"));
    let client = server(&schema(&fields.concat(), ""), explaining);
    for (language, wanted) in [
        ("pl", ["1 znak", "2 znaki", "5 znaków", "11 znaków", "21 znaków"]),
        ("fr", ["1 caractère", "2 caractères", "5 caractères", "11 caractères", "21 caractères"]),
    ] {
        let details = said(&refusal(&client.with("accept-language", language), json!({})).await);
        let details: Vec<_> = details.iter().map(|it| it.replace('\u{a0}', " ")).collect();
        assert!(details.iter().zip(wanted).all(|(it, end)| it.ends_with(end)), "{details:?}");
    }
}

#[tokio::test]
async fn lists_durations_times_and_decimals_are_in_the_language() {
    let set = schema(
        "int32 a = 1 [(buf.validate.field).int32 = {in: [1, 2, 3]}];
         google.protobuf.Duration b = 2 [(buf.validate.field).duration.gte = {seconds: 5400}];
         google.protobuf.Timestamp c = 3 [(buf.validate.field).timestamp.gt = {seconds: 1896080400}];
         double d = 4 [(buf.validate.field).double.gt = 0.5];",
        "",
    );
    let request = json!({"b": "1s", "c": "2001-01-01T00:00:00Z"});
    for (language, wanted) in [
        ("de", ["1, 2 oder 3", "1 Stunde, 30 Minuten", "31. Januar 2030 um 09:00 UTC", "0,5"]),
        ("ja", ["1、2、または3", "1時間30分", "2030年1月31日 09:00 UTC", "0.5"]),
    ] {
        let client = server(&set, explaining).with("accept-language", language);
        let details = said(&refusal(&client, request.clone()).await);
        assert!(details.iter().zip(wanted).all(|(it, part)| it.contains(part)), "{details:?}");
    }
}

#[tokio::test]
async fn only_the_named_languages_are_offered_and_without_explain_they_are_brief() {
    let set = schema("string a = 1 [(buf.validate.field).string.min_len = 2];", "");
    let client = server(&set, |api| api.language("de").language("SV"));
    for (accepted, language, wanted) in
        [("de-AT", "de", "Zu kurz"), ("fr, sv;q=0.5", "sv", "För kort"), ("fr", "", "Too short")]
    {
        let answer = client.with("accept-language", accepted).rest("POST /t.S/Call", "{}").await;
        assert_eq!((answer.header("content-language"), &*answer.detail()), (language, wanted));
        assert_eq!(answer.header("vary"), "accept, accept-language");
        assert_eq!(answer.brief(), ["/a string_too_short actual=0 min=2"]);
    }
}

#[tokio::test]
async fn a_handlers_code_is_translated_and_its_own_detail_is_not() {
    let fail = || {
        let issues = [domain::UNIQUE.at("a"), domain::UNIQUE.at("a").detail("Mine")];
        issues.into_iter().collect::<tonic_issues::DomainIssues>().into_result().unwrap_err()
    };
    let set = schema("string a = 1 [(buf.validate.field).string.max_len = 9];", "");
    let client =
        start_with(&set, |api| explaining(api).serve_unannotated(true), |it| it, fail_with(fail));
    let envelope = refusal(&client.with("accept-language", "de"), json!({})).await;
    assert_eq!(said(&envelope), ["/a: Bereits vergeben", "/a: Mine"]);
}

#[test]
fn a_language_that_is_not_bundled_fails_start_up() {
    let refusal = |tag: &str| ApiBuilder::default().language(tag).build().unwrap_err().to_string();
    assert_eq!(refusal("pt-BR"), "the language `pt-BR` is not bundled: did you mean `pt`?");
    assert!(refusal("fi").contains("write one of ar, de, es"));
}
