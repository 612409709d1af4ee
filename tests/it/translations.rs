//! Details in the caller's language.

use serde_json::json;
use tonic::Status;
use tonic_issues::{ApiBuilder, domain, http};

use crate::support::{Client, fail_with, fixtures, start_with};

fn failing<E: Into<Status> + 'static>(make: impl Fn() -> E + Send + Sync + 'static) -> Client {
    let languages = |api: ApiBuilder| {
        api.translation("sv", include_str!("../stored/translation-v1.toml"))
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
        ("sv", "version = 2", "has version 2"),
        ("s v", "", "needs a language tag"),
    ] {
        let refusal =
            ApiBuilder::default().translation(language, toml).build().unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}
