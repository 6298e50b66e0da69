//! A tonic server and client.

use hedgelog_web::RequestLog;
use serde_json::json;
use tokio_stream::{Iter, StreamExt};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Server};
use tonic::{Code, Request, Response, Status};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::health_server::{Health, HealthServer};
use tonic_health::pb::{HealthCheckRequest as Ask, HealthCheckResponse as Answer};

use crate::support::{Logs, assert_has, listen, messages};

/// Ends each call with the code that is given as the name of the service.
struct Obliging;

fn answer(request: &Request<Ask>) -> Result<Answer, Status> {
    tracing::debug!("detail");
    match Code::from_i32(request.get_ref().service.parse().unwrap()) {
        Code::Ok => Ok(Answer::default()),
        code => Err(Status::new(code, "señor, password=made-up")),
    }
}

#[tonic::async_trait]
impl Health for Obliging {
    type WatchStream = Iter<std::array::IntoIter<Result<Answer, Status>, 2>>;

    async fn check(&self, request: Request<Ask>) -> Result<Response<Answer>, Status> {
        answer(&request).map(Response::new)
    }

    async fn watch(&self, request: Request<Ask>) -> Result<Response<Self::WatchStream>, Status> {
        Ok(Response::new(tokio_stream::iter([Ok(Answer::default()), answer(&request)])))
    }
}

async fn client() -> HealthClient<Channel> {
    let (listener, address) = listen().await;
    let server =
        Server::builder().layer(RequestLog::new()).add_service(HealthServer::new(Obliging));
    tokio::spawn(server.serve_with_incoming(TcpIncoming::from(listener)));
    let channel = Channel::from_shared(format!("http://{address}")).unwrap();
    HealthClient::new(channel.connect().await.unwrap())
}

fn ask(code: Code) -> Request<Ask> {
    Request::new(Ask { service: i32::from(code).to_string() })
}

#[tokio::test]
async fn a_call_has_its_id_and_its_status() {
    let logs = Logs::at("info");
    let mut request = ask(Code::Ok);
    request.metadata_mut().insert("x-request-id", "r1".parse().unwrap());
    let response = client().await.check(request).await.unwrap();
    assert_eq!(response.metadata().get("x-request-id").unwrap(), "r1");
    let expected = json!({
        "level": "info",
        "request_id": "r1",
        "http.request.method": "POST",
        "url.path": "/grpc.health.v1.Health/Check",
        "http.response.status_code": 200,
        "rpc.response.status_code": "OK",
        "error": null,
    });
    assert_has(&logs.only(), expected);
}

#[tokio::test]
async fn the_level_follows_the_status_in_the_headers_or_the_trailers() {
    let (logs, mut client) = (Logs::at("info"), client().await);
    for (code, name, level, written) in [
        (Code::NotFound, "NOT_FOUND", "warn", &["request completed"][..]),
        (Code::Unauthenticated, "UNAUTHENTICATED", "warn", &["request completed"]),
        (Code::Internal, "INTERNAL", "error", &["detail", "request failed"]),
        (Code::Unavailable, "UNAVAILABLE", "error", &["detail", "request failed"]),
    ] {
        let check = || {
            let records = logs.take();
            assert_eq!(messages(&records), written);
            let error = "señor, password=[REDACTED]";
            let expected =
                json!({"level": level, "rpc.response.status_code": name, "error": error});
            assert_has(records.last().unwrap(), expected);
        };
        let refusal = client.check(ask(code)).await.unwrap_err();
        assert!(refusal.metadata().contains_key("x-request-id"));
        check();
        let mut answers = client.watch(ask(code)).await.unwrap().into_inner();
        while let Some(Ok(_)) = answers.next().await {}
        check();
    }
}
