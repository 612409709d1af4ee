//! Uses each kind of item that `generate rust` writes.

use tonic::{Request, Response, Status};
use tonic_issues::{Api, Envelope, Issue, ResultExt};

pub mod pb {
    include!("gen/shop.v1.rs");
    include!("gen/shop.v1-issues.rs");
}

pub struct Shop(Api);

#[tonic::async_trait]
impl pb::shop_server::Shop for Shop {
    async fn check_out(
        &self,
        request: Request<pb::Basket>,
    ) -> Result<Response<pb::Receipt>, Status> {
        let orders = &request.get_ref().orders;
        if orders.len() > 3 {
            Err(pb::shop_code::SOLD_OUT.at(pb::Basket::path().orders().at(3).item()))?;
        }
        let status = |(i, order)| match self
            .0
            .validate(order)
            .or_issues_at(pb::Basket::path().orders().at(i))
        {
            Ok(()) => Default::default(),
            Err(error) => self.0.embed(&request, error),
        };
        Ok(Response::new(pb::Receipt { statuses: orders.iter().enumerate().map(status).collect() }))
    }
}

pub fn server() -> Result<pb::shop_server::ShopServer<Shop>, Box<dyn std::error::Error>> {
    Ok(pb::shop_server::ShopServer::new(Shop(Api::builder(pb::DESCRIPTOR_SET).build()?)))
}

pub async fn refusals(
    mut client: pb::shop_client::ShopClient<tonic::transport::Channel>,
) -> Result<Vec<Envelope>, Status> {
    let receipt = client.check_out(pb::Basket::default()).await?.into_inner();
    Ok(receipt.statuses.iter().filter_map(Envelope::from_status).collect())
}

pub fn is_sold_out(issue: &Issue) -> bool {
    pb::ShopCode::from_issue(issue) == Some(pb::ShopCode::SoldOut)
}
