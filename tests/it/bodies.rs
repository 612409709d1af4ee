//! JSON bodies as people's tools save them.

use serde_json::json;

use crate::support::{Client, client::gzip, echo, fixtures, start};

const BODY: &str = "{\r\n  \"name\": \"Åsa €\"\r\n}\r\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn typed(client: &Client, content_type: &str) -> Client {
    match content_type {
        "" => client.clone(),
        named => client.with("content-type", named),
    }
}

#[tokio::test]
async fn marks_charsets_and_media_types_give_the_clean_result() {
    let (client, marked) = (start(fixtures(), echo), format!("\u{feff}{BODY}"));
    for (content_type, body) in [
        ("", BODY.into()),
        ("APPLICATION/JSON ; Charset=\"UTF-8\";", BODY.into()),
        ("application/merge-patch+json", BODY.into()),
        ("text/json; charset=us-ascii", BODY.into()),
        ("application/json", marked.clone().into_bytes()),
        ("application/json", utf16(&marked, u16::to_le_bytes)),
        ("application/json; charset=utf-8", utf16(&marked, u16::to_be_bytes)),
        ("application/json; charset=utf-16", utf16(BODY, u16::to_be_bytes)),
        ("application/json; charset=utf-16le", utf16(BODY, u16::to_le_bytes)),
        ("application/json; charset=windows-1252", b"{\"name\":\"\xc5sa \x80\"}".to_vec()),
    ] {
        let client = typed(&client, content_type);
        assert_eq!(
            client.rest("POST /v1/items", &body).await.ok(),
            json!({"name": "Åsa €"}),
            "{content_type}"
        );
        let zipped = client.with("content-encoding", "GZIP");
        assert_eq!(
            zipped.rest("POST /v1/chat", gzip(&body)).await.ok(),
            json!({"result": {"name": "Åsa €"}})
        );
    }
}

#[tokio::test]
async fn any_other_encoding_is_415_and_names_the_cause() {
    let client = start(fixtures(), echo);
    let utf32: Vec<_> = "\u{feff}{}".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    for (content_type, body, detail) in [
        (
            "application/x-www-form-urlencoded",
            "name=a".into(),
            "Content-Type application/x-www-form-urlencoded is not supported: send application/json",
        ),
        (
            "application/json; charset=ebcdic",
            BODY.into(),
            "The charset ebcdic is not supported: send UTF-8",
        ),
        ("", utf32, "The body looks like UTF-32: send UTF-8"),
        (
            "",
            utf16(BODY, u16::to_le_bytes),
            "The body looks like UTF-16 with no byte-order mark: add one, or send UTF-8",
        ),
        ("", b"\xff\xfe{\x00\x00\xd8".to_vec(), "The body is not valid UTF-16LE: send UTF-8"),
        ("", gzip(b"{}"), "The body looks like gzip: say so with Content-Encoding: gzip"),
        (
            "",
            b"{\n\"\xc5\"}".to_vec(),
            "The body is not valid UTF-8 at line 2, column 2: send UTF-8, or name the charset in Content-Type",
        ),
    ] {
        let answer = typed(&client, content_type).rest("POST /v1/items", body).await;
        assert_eq!((answer.status, &*answer.detail()), (415, detail));
    }
    let answer = client.with("content-encoding", "br").rest("POST /v1/items", "{}").await;
    assert_eq!(
        answer.detail(),
        "Content-Encoding br is not supported: send the body as it is, or with gzip"
    );
}

#[tokio::test]
async fn an_empty_body_is_an_empty_object_whatever_its_type() {
    let client = start(fixtures(), echo);
    assert_eq!(
        client.with("content-type", "text/plain").rest("POST /v1/items", "").await.ok(),
        json!({})
    );
    assert_eq!(client.rest("POST /v1/items", "\u{feff} \r\n").await.ok(), json!({}));
}

#[tokio::test]
async fn damaged_gzip_is_a_bad_request() {
    let (client, whole) = (start(fixtures(), echo).with("content-encoding", "gzip"), gzip(b"{}"));
    for body in [
        b"{} and more".to_vec(),
        whole[..whole.len() - 1].to_vec(),
        [&whole[..], b"trailing bytes"].concat(),
    ] {
        assert_eq!(
            client.rest("POST /v1/items", body).await.outcome(),
            (400, "bad_request".into())
        );
    }
}

#[tokio::test]
async fn broken_json_says_where_and_outranks_other_faults() {
    let client = start(fixtures(), echo);
    for (body, line, column, why) in [
        ("{\r\n \"é\": 1,\r\n}", 3, 1, "expected a key in double quotes"),
        ("{\"é\": 01}", 1, 7, "a number cannot start with a zero"),
        ("{\"name\": \"a\nb\"}", 1, 12, "a control character in a string must be escaped"),
        ("{\"name\": \"\\ud800\"}", 1, 11, "half of a surrogate pair"),
        ("{\"tags\": [\"a\",]}", 1, 15, "expected a value"),
        ("{} {}", 1, 4, "expected nothing after the value"),
        ("{\"name\"", 1, 8, "the text ends too early"),
    ] {
        let answer = client.rest("POST /v1/items", body).await;
        assert_eq!(answer.brief(), [format!("bad_request column={column} line={line}")], "{body}");
        assert_eq!(answer.detail(), format!("The body is not valid JSON: {why}"));
    }
}
