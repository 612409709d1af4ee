use serde_json::json;

use super::echoing;
use crate::support::{Client, compile, echo, start_with};

const URLENCODED: &str = "application/x-www-form-urlencoded";

fn with_forms() -> Client {
    let set = compile(
        r#"service S { rpc Put(M) returns (M) { option (google.api.http) = {post: "/m/{id}", body: "*"}; } }
        message M {
            string id = 1; int32 count = 2 [(buf.validate.field).int32.lte = 5]; bool agreed = 3; M next = 4;
            repeated string tags = 5; bytes photo = 6; repeated google.api.HttpBody files = 7; map<string, string> labels = 8;
            repeated M items = 9; repeated int32 sizes = 10 [(buf.validate.field).repeated.items.int32.lte = 5];
        }"#,
    );
    start_with(&set, |api| api.max_message_size(60_000).max_depth(4), |it| it.forms(true), echo)
}

/// Each part is what follows `name=`, and its contents.
fn multipart(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let part = |(head, data): &(&str, &[u8])| {
        [
            format!("--b\r\nContent-Disposition: form-data; name={head}\r\n\r\n").as_bytes(),
            data,
            b"\r\n",
        ]
        .concat()
    };
    parts.iter().flat_map(part).chain(*b"--b--\r\n").collect()
}

#[tokio::test]
async fn a_form_is_bound_as_a_query_is() {
    let client = with_forms().with("content-type", URLENCODED);
    let form = "id=lost&count=&agreed=on&next.count=2&tags=a+b&tags=%C3%A5&labels%5Bk%5D=v";
    let expected = json!({"id": "7", "agreed": true, "next": {"count": 2}, "tags": ["a b", "å"], "labels": {"k": "v"}});
    assert_eq!(client.rest("POST /m/7", form).await.ok(), expected);

    let faulty = client.rest("POST /m/7", "count=6&next.count=x&next.colour=red").await;
    let pointers: Vec<_> =
        faulty.envelope().iter().map(|it| format!("{} {}", it.pointer(), it.code())).collect();
    assert_eq!(
        pointers,
        ["/count number_too_large", "/next/count type_invalid", "/next/colour field_unknown"]
    );
    assert_eq!(
        client.rest("POST /m/7", "tags=%FF").await.detail(),
        "`%FF` in the form does not decode to UTF-8"
    );

    let patch = echoing(|it| it.forms(true)).with("content-type", URLENCODED);
    assert_eq!(
        patch.rest("PATCH /v1/docs/1", "title=&author.fullName=Bo").await.ok()["updateMask"],
        "title,author.fullName"
    );
}

#[tokio::test]
async fn files_go_into_bytes_and_http_bodies() {
    let client = with_forms().with("content-type", "multipart/form-data; boundary=\"b\"");
    let body = multipart(&[
        ("\"count\"", b"3"),
        ("photo; filename=\"a.png\"", b"\xff\x00"),
        ("files; filename=\"a.csv\"\r\nContent-Type: text/csv", b"a,b"),
        ("files; filename=\"\"", b""),
    ]);
    let expected = json!({"id": "7", "count": 3, "photo": "/wA=", "files": [{"contentType": "text/csv", "data": "YSxi"}]});
    assert_eq!(client.rest("POST /m/7", &body).await.ok(), expected);

    let misplaced = multipart(&[("next.count; filename=a", b"1"), ("tags", b"\xff")]);
    let faults = [
        "/next/count type_invalid actual='file' expected='integer'",
        "/tags/0 value_invalid expected='utf8'",
    ];
    assert_eq!(client.rest("POST /m/7", misplaced).await.brief(), faults);
    for cut in [10, body.len() - 10] {
        assert!(
            client.rest("POST /m/7", &body[..cut]).await.detail().contains("not valid multipart")
        );
    }
    assert_eq!(
        with_forms()
            .with("content-type", "multipart/form-data")
            .rest("POST /m/7", body)
            .await
            .status,
        415
    );
}

#[tokio::test]
async fn forms_obey_the_limits() {
    let (urlencoded, parts) = (
        with_forms().with("content-type", URLENCODED),
        with_forms().with("content-type", "multipart/form-data; boundary=b"),
    );
    let deep = "next.next.next.next.next.count";
    for (client, body, code) in [
        (&urlencoded, format!("{deep}=1").into_bytes(), "depth_exceeded"),
        (&parts, multipart(&[(deep, b"1")]), "depth_exceeded"),
        (&urlencoded, "tags&".repeat(10_001).into_bytes(), "content_too_large"),
        (&parts, multipart(&[(&"a.".repeat(10_001), b"")]), "content_too_large"),
        (&parts, multipart(&[("photo; filename=a", &[0; 60_000])]), "content_too_large"),
    ] {
        assert_eq!(client.rest("POST /m/7", body).await.outcome().1, code);
    }
}

#[tokio::test]
async fn json_that_is_declared_as_a_form_is_json_unless_a_page_sent_it() {
    for has_forms in [false, true] {
        let curl = echoing(|it| it.forms(has_forms)).with("content-type", URLENCODED);
        assert_eq!(
            curl.rest("POST /v1/items", r#" {"name":"a=b+c"}"#).await.ok(),
            json!({"name": "a=b+c"})
        );
        assert_eq!(curl.rest("POST /v1/collect", "{}").await.ok(), json!({}));
        let page = curl.with("origin", format!("http://{}", curl.address));
        assert_eq!(
            page.rest("POST /v1/items", "{}").await.status,
            if has_forms { 400 } else { 415 }
        );
        assert_eq!(
            curl.rest("POST /v1/items", "name=a").await.status,
            if has_forms { 200 } else { 415 }
        );
    }
}

#[tokio::test]
async fn an_unsafe_request_from_another_site_is_refused() {
    let client = echoing(|it| it.allow_origin("https://app.example.com"));
    let own = format!("http://{}", client.address);
    for (origin, site, status) in [
        ("https://evil.example", "", 403),
        ("https://evil.example", "cross-site", 403),
        ("https://blog.example.com", "same-site", 403),
        ("null", "", 403),
        ("https://app.example.com", "same-site", 200),
        ("https://behind.a.balancer", "same-origin", 200),
        (&own, "", 200),
    ] {
        let page = client.with("origin", origin);
        let page = if site.is_empty() { page } else { page.with("sec-fetch-site", site) };
        assert_eq!(page.rest("POST /v1/items", "{}").await.status, status, "{origin} {site}");
        page.get("/v1/items/a").await.ok();
    }
    client.rest("POST /v1/items", "{}").await.ok();
    let post = async |client: Client| {
        client.with("origin", "https://evil.example").rest("POST /v1/items", "{}").await.status
    };
    assert_eq!(
        (post(echoing(|it| it.forms(true))).await, post(echoing(|it| it)).await),
        (403, 200)
    );
}

#[tokio::test]
async fn a_list_is_filled_by_index_or_by_empty_brackets() {
    let client = with_forms().with("content-type", URLENCODED);
    let expected = json!({"id": "7", "tags": ["a", "b"], "next": {"count": 1}, "sizes": [3, 4],
        "items": [{"id": "x", "count": 2}, {"items": [{"tags": ["c"]}]}]});
    for form in [
        "tags[]=a&tags[]=b&next.count=1&sizes.1=4&sizes.0=3&items.0.id=x&items.0.count=2&items.1.items.0.tags=c",
        "tags[0]=a&tags[1]=b&next[count]=1&sizes[]=3&sizes[]=4&items[0].id=x&items[0][count]=2&items[1][items][0].tags[]=c",
    ] {
        assert_eq!(client.rest("POST /m/7", form).await.ok(), expected);
    }

    for (form, wanted) in [
        ("sizes.0=x&sizes.1=6", &["/sizes/0 type_invalid", "/sizes/1 number_too_large"][..]),
        ("items.0.count=1&items.1.count=6", &["/items/1/count number_too_large"]),
        ("items.0.id=a&items.4000000000.id=b", &["/items/1 field_missing"]),
        ("tags=a&tags.0=b", &["/tags value_invalid"]),
        ("items[].id=a", &["/items type_invalid"]),
        ("items.0.colour=a", &["/items/0/colour field_unknown"]),
        (
            &["items.0.".repeat(99), "id=a".into()].concat(),
            &["/items/0/items/0/items/0/items/0 depth_exceeded"],
        ),
    ] {
        let envelope = client.rest("POST /m/7", form).await.envelope();
        let found: Vec<_> =
            envelope.iter().map(|it| format!("{} {}", it.pointer(), it.code())).collect();
        assert_eq!(found, wanted, "{form}");
    }
}

#[tokio::test]
async fn a_query_takes_a_list_as_axios_sends_it() {
    let set = compile(
        r#"service S { rpc Get(M) returns (M) { option (google.api.http).get = "/m"; } }
        message M { repeated string words = 1; repeated M items = 2; }"#,
    );
    let client = start_with(&set, |api| api, |it| it, echo);
    let answer = client.get("/m?words[]=a&words%5B%5D=b&items[0][words][]=c").await;
    assert_eq!(answer.ok(), json!({"words": ["a", "b"], "items": [{"words": ["c"]}]}));
}
