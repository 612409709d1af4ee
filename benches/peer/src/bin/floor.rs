//! `floor hyper|tonic FILE ADDRESS` reads each request's body and answers with the file.

use std::error::Error;

use http_body_util::{BodyExt, Full};
use hyper::{
    Request, Response,
    body::{Body, Bytes},
    header::{CONTENT_TYPE, HeaderValue},
    server::conn::http1,
};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tonic::transport::{Server, server::TcpIncoming};

type Failure = Box<dyn Error + Send + Sync>;

async fn answer<B: Body>(
    request: Request<B>,
    constant: &'static [u8],
) -> Result<Response<Full<Bytes>>, B::Error> {
    request.into_body().collect().await?;
    let mut response = Response::new(Full::from(constant));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    Ok(response)
}

async fn on_hyper(listener: TcpListener, constant: &'static [u8]) -> Result<(), Failure> {
    let service = hyper::service::service_fn(move |request| answer(request, constant));
    loop {
        let (stream, _) = listener.accept().await?;
        stream.set_nodelay(true)?;
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}

async fn on_tonic(listener: TcpListener, constant: &'static [u8]) -> Result<(), Failure> {
    let service = tower::service_fn(move |request| answer(request, constant));
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    Ok(Server::builder().accept_http1(true).serve_with_incoming(service, incoming).await?)
}

#[tokio::main]
async fn main() -> Result<(), Failure> {
    let [_, server, file, address] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: floor hyper|tonic FILE ADDRESS".into());
    };
    let (constant, listener) = (std::fs::read(file)?.leak(), TcpListener::bind(address).await?);
    match server.as_str() {
        "hyper" => tokio::spawn(on_hyper(listener, constant)).await?,
        "tonic" => on_tonic(listener, constant).await,
        other => Err(format!("{other} is neither hyper nor tonic").into()),
    }
}
