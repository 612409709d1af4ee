//! `bulk bare ADDRESS` or `bulk layer ADDRESS`. The handlers do next to nothing, so that the layer's
//! share of the work is as large as it can be.

use std::{env, error::Error};

use tonic::{Request, Response, Status, Streaming, codegen::BoxStream, transport::Server};
use tonic_issues::{Api, IssuesLayer};

use self::pb::{
    Blob, Count, RuledBlob,
    bulk_server::{Bulk, BulkServer},
};

mod pb {
    tonic_issues::include_proto!("bulk.v1");
}

struct Counter;

fn one(data: &[u8]) -> Result<Response<Count>, Status> {
    Ok(Response::new(Count { messages: 1, bytes: data.len() as u32 }))
}

async fn all<M>(mut blobs: Streaming<M>, size: fn(&M) -> usize) -> Result<Response<Count>, Status> {
    let mut count = Count::default();
    while let Some(blob) = blobs.message().await? {
        count.messages += 1;
        count.bytes = size(&blob) as u32;
    }
    Ok(Response::new(count))
}

#[tonic::async_trait]
impl Bulk for Counter {
    async fn put(&self, call: Request<Blob>) -> Result<Response<Count>, Status> {
        one(&call.get_ref().data)
    }

    async fn put_ruled(&self, call: Request<RuledBlob>) -> Result<Response<Count>, Status> {
        one(&call.get_ref().data)
    }

    async fn upload(&self, call: Request<Streaming<Blob>>) -> Result<Response<Count>, Status> {
        all(call.into_inner(), |blob| blob.data.len()).await
    }

    async fn upload_ruled(
        &self,
        call: Request<Streaming<RuledBlob>>,
    ) -> Result<Response<Count>, Status> {
        all(call.into_inner(), |blob| blob.data.len()).await
    }

    type DownloadStream = BoxStream<Blob>;

    async fn download(&self, call: Request<Count>) -> Result<Response<BoxStream<Blob>>, Status> {
        let Count { messages, bytes } = call.into_inner();
        let blob = move |_| Ok(Blob { name: "blob".into(), data: vec![7; bytes as usize] });
        Ok(Response::new(Box::pin(tokio_stream::iter((0..messages).map(blob)))))
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let service = BulkServer::new(Counter);
    match arguments.as_slice() {
        [kind, address] if kind == "bare" => {
            Server::builder().add_service(service).serve(address.parse()?).await?;
        }
        [kind, address] if kind == "layer" => {
            let layer = IssuesLayer::new(&Api::builder(pb::DESCRIPTOR_SET).build()?);
            Server::builder().layer(layer).add_service(service).serve(address.parse()?).await?;
        }
        _ => return Err("write `bulk bare ADDRESS` or `bulk layer ADDRESS`".into()),
    }
    Ok(())
}
