//! Serves on the address in its one argument, straight on hyper: no tonic, no layers and no rules.

use hyper::server::conn::http1;
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use rest_over_grpc::{
    handling::{Context, Status},
    serving::RestService,
};

#[allow(warnings)]
mod billing {
    include!(concat!(env!("OUT_DIR"), "/billing.rs"));
    include!(concat!(env!("OUT_DIR"), "/billing.serde.rs"));
    include!(concat!(env!("OUT_DIR"), "/billing.rest.rs"));
}
include!(concat!(env!("OUT_DIR"), "/transcoder.rest.rs"));

#[derive(Clone)]
struct Preview;

impl billing::Billing for Preview {
    async fn preview_invoice(
        &self,
        request: billing::CreateInvoiceRequest,
        _: &mut Context,
    ) -> Result<billing::Invoice, Status> {
        let mut invoice = request.invoice.unwrap_or_default();
        let amounts =
            invoice.lines.iter().map(|line| line.unit_cents.saturating_mul(line.quantity.into()));
        invoice.total_cents = amounts.fold(0, i64::saturating_add);
        Ok(invoice)
    }
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let listener =
        tokio::net::TcpListener::bind(std::env::args().nth(1).unwrap_or_default()).await?;
    let service = TowerToHyperService::new(RestService::new(Transcoder::new(Preview)));
    let accepting = tokio::spawn(async move {
        loop {
            let (stream, _) = listener.accept().await?;
            stream.set_nodelay(true)?;
            tokio::spawn(
                http1::Builder::new().serve_connection(TokioIo::new(stream), service.clone()),
            );
        }
    });
    accepting.await?
}
