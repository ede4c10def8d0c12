//! HTTP on the loopback address, for this page only.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::mpsc;

use actix_web::http::{Method, header};
use actix_web::middleware::DefaultHeaders;
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use include_dir::{Dir, include_dir};
use serde_json::{Value, json};
use tokio::sync::oneshot;

use crate::error::{Error, Result};

static PAGE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/web/page");

const USUAL_PORT: u16 = 5077;
const MOST_BYTES: usize = 16 << 10;
const POLICY: &str =
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";

/// A call to `/api/ROUTE`.
pub(super) struct Question {
    pub route: String,
    pub body: Value,
    pub reply: oneshot::Sender<Result<Value>>,
}

struct Door {
    port: u16,
    engine: mpsc::Sender<Question>,
}

impl Door {
    /// Any other Host means that some site has pointed its own name at this machine, and any other Origin that some
    /// site's page is calling.
    fn admits(&self, request: &HttpRequest) -> bool {
        let is_ours = |authority: &str| {
            let (host, port) = authority.rsplit_once(':').unwrap_or((authority, "80"));
            (host == "127.0.0.1" || host.eq_ignore_ascii_case("localhost")) && port.parse() == Ok(self.port)
        };
        let all = |name| request.headers().get_all(name).map(|value| value.to_str().unwrap_or_default());
        let mut origins = all(header::ORIGIN).map(|origin| origin.strip_prefix("http://").unwrap_or_default());
        all(header::HOST).count() == 1 && all(header::HOST).all(is_ours) && origins.all(is_ours)
    }

    async fn ask(&self, route: &str, body: &[u8]) -> Result<Value> {
        let body = serde_json::from_slice(body)
            .map_err(|cause| Error::input(format_args!("the request is not JSON: {cause}")))?;
        let (reply, answer) = oneshot::channel();
        self.engine.send(Question { route: route.to_owned(), body, reply }).map_err(Error::failure)?;
        answer.await.map_err(Error::failure)?
    }
}

fn file(path: &str) -> HttpResponse {
    let name = if path == "/" { "index.html" } else { path.trim_start_matches('/') };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html",
        Some("css") => "text/css",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript",
    };
    match PAGE.get_file(name) {
        Some(file) => HttpResponse::Ok().content_type(format!("{kind}; charset=utf-8")).body(file.contents()),
        None => HttpResponse::NotFound().body("not found"),
    }
}

async fn respond(request: HttpRequest, body: web::Bytes, door: web::Data<Door>) -> HttpResponse {
    if !door.admits(&request) {
        return HttpResponse::Forbidden().body("Callstorm answers only its own page, at 127.0.0.1 or localhost.");
    }
    // Another site's form cannot send this type, and its script may not without asking first.
    let is_json = request
        .headers()
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(b"application/json"));
    match (request.method(), request.path().strip_prefix("/api/")) {
        (&Method::GET | &Method::HEAD, None) => file(request.path()),
        (&Method::POST, Some(route)) if is_json => match door.ask(route, &body).await {
            Ok(answer) => HttpResponse::Ok().json(answer),
            Err(error) => HttpResponse::BadRequest().json(json!({ "error": error.to_string() })),
        },
        _ => HttpResponse::MethodNotAllowed().body("GET a file, or POST JSON to /api/"),
    }
}

/// Starts the server on a thread of its own, and returns its address and the questions that it gets.
pub(super) fn start(port: Option<u16>) -> Result<(String, mpsc::Receiver<Question>)> {
    let bind = |port: u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = match port {
        Some(port) => bind(port).map_err(|cause| Error::failure(format_args!("--port {port}: {cause}")))?,
        None => bind(USUAL_PORT).or_else(|_| bind(0)).map_err(Error::failure)?,
    };
    let port = listener.local_addr().map_err(Error::failure)?.port();
    let (engine, questions) = mpsc::channel();
    let door = web::Data::new(Door { port, engine });
    let app = move || {
        let headers =
            [("Content-Security-Policy", POLICY), ("X-Content-Type-Options", "nosniff"), ("Cache-Control", "no-store")];
        let headers = headers.into_iter().fold(DefaultHeaders::new(), DefaultHeaders::add);
        App::new()
            .app_data(door.clone())
            .app_data(web::PayloadConfig::new(MOST_BYTES))
            .wrap(headers)
            .default_service(web::to(respond))
    };
    let serve = move || {
        actix_web::rt::System::new()
            .block_on(async { HttpServer::new(app).workers(1).disable_signals().listen(listener)?.run().await })
    };
    std::thread::Builder::new().spawn(serve).map_err(Error::failure)?;
    Ok((format!("http://127.0.0.1:{port}/"), questions))
}
