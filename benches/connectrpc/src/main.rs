//! Serves PreviewInvoice with connectrpc and protovalidate-buffa, or times the rules alone.

mod rules;

use connectrpc::{
    ConnectError, ConnectRpcService, RequestContext, Response, Server, ServiceRequest,
    ServiceResult,
};
use protovalidate_buffa::Validate;

use proto::billing::v1::{Billing, BillingServer, CreateInvoiceRequest, Invoice};

#[allow(warnings)]
mod proto {
    connectrpc::include_generated!();

    mod validators {
        use super::billing::{self, v1::*};

        mod preview {
            include!(concat!(env!("OUT_DIR"), "/preview.validate.rs"));
        }
    }
}

type Failure = Box<dyn std::error::Error + Send + Sync>;

struct Preview;

#[allow(refining_impl_trait)]
impl Billing for Preview {
    async fn preview_invoice(
        &self,
        _: RequestContext,
        request: ServiceRequest<'_, CreateInvoiceRequest>,
    ) -> ServiceResult<Invoice> {
        // The check that `#[connect_impl]` inserts.
        request.view().validate().map_err(|it| ConnectError::invalid_argument(it.to_string()))?;
        // Only an owned message can be answered in JSON.
        let mut invoice = request.to_owned_message().invoice.take().unwrap_or_default();
        let amounts =
            invoice.lines.iter().map(|line| line.unit_cents.saturating_mul(line.quantity.into()));
        invoice.total_cents = amounts.fold(0, i64::saturating_add);
        Response::ok(invoice)
    }
}

#[tokio::main]
async fn serve(address: &str) -> Result<(), Failure> {
    // The generated dispatcher spares each call the router's look-up.
    let service = ConnectRpcService::new(BillingServer::new(Preview));
    Server::bind(address).await?.serve_with_service(service).await
}

fn main() -> Result<(), Failure> {
    let words: Vec<_> = std::env::args().skip(1).collect();
    match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["serve", address] => serve(address),
        ["rules", seconds, files @ ..] => {
            let time = std::time::Duration::try_from_secs_f64(seconds.parse()?)?;
            files.iter().try_for_each(|file| rules::report(file.as_ref(), time))
        }
        _ => Err("usage: connectrpc-peer serve ADDRESS | rules SECONDS JSON_FILE...".into()),
    }
}
