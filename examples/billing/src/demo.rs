//! Fails a call in each layer, over both protocols, and prints the answers.

use billing::{
    Error,
    pb::{billing_client::BillingClient, *},
};
use http_body_util::BodyExt;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use tokio::net::TcpListener;
use tonic::{Request, Status};
use tonic_issues::StatusExt;

pub async fn run() -> Result<(), Error> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let origin = format!("http://{}", listener.local_addr()?);
    tokio::spawn(billing::serve(listener));
    let mut grpc = BillingClient::connect(origin.clone()).await?;

    let status = grpc.get_invoice(GetInvoiceRequest { id: 42 }).await.err();
    compare(status, &origin, "GET /api/v1/invoices/42", "", "en").await?;

    let status = grpc.pay_invoice(PayInvoiceRequest { id: 2, amount_cents: 1 }).await.err();
    compare(status, &origin, "POST /api/v1/invoices/2:pay", r#"{"amountCents":"1"}"#, "en").await?;

    let status = grpc.create_invoice(invoice("", 0, 100, "en")?).await.err();
    let body = r#"{"invoice":{"lines":[{"description":"Audit","unitCents":"100"}]}}"#;
    compare(status, &origin, "POST /api/v1/invoices", body, "en").await?;

    let body = r#"{"invoice":{"number":"A1","lines":[{"description":"Audit","quantity":1}]}}"#;
    for language in ["en", "de"] {
        let status = grpc.create_invoice(invoice("A1", 1, 0, language)?).await.err();
        compare(status, &origin, "POST /api/v1/invoices", body, language).await?;
    }
    Ok(())
}

fn invoice(
    number: &str,
    quantity: i32,
    unit_cents: i64,
    language: &str,
) -> Result<Request<CreateInvoiceRequest>, Error> {
    let lines = vec![Line { description: "Audit".into(), quantity, unit_cents }];
    let invoice = Some(Invoice { number: number.into(), lines, ..Invoice::default() });
    let mut request = Request::new(CreateInvoiceRequest { invoice });
    request.metadata_mut().insert("accept-language", language.parse()?);
    Ok(request)
}

/// Sends the same call over REST, and shows both answers.
async fn compare(
    status: Option<Status>,
    origin: &str,
    call: &str,
    body: &str,
    language: &str,
) -> Result<(), Error> {
    let status = status.ok_or("the gRPC call succeeded")?;
    let (method, path) = call.split_once(' ').ok_or("a call is a method and a path")?;
    let request = http::Request::builder()
        .method(method)
        .uri(format!("{origin}{path}"))
        .header("accept-language", language)
        .body(body.to_owned())?;
    let (response, answer) =
        Client::builder(TokioExecutor::new()).build_http().request(request).await?.into_parts();
    let rest = String::from_utf8(answer.collect().await?.to_bytes().to_vec())?;

    let issues = status.issues();
    println!("{call} [{language}] {body}");
    println!("  gRPC {:?}\n    {}", status.code(), issues.to_json());
    println!("  REST {}\n    {rest}", response.status);
    if issues.to_json() != rest {
        return Err("the two protocols disagree".into());
    }
    println!("  The same bytes.\n  {}\n", format!("{issues:#}").replace('\n', "\n  "));
    Ok(())
}
