//! Reads a channel's trace from the running server's HTTP listener.

mod pinned;

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http_body_util::{BodyExt, Empty, Limited};
use hyper::body::Incoming;
use hyper::{Method, Request, Response, StatusCode, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::CertificateDer;

use crate::driver::TraceEvent;

const ANSWER_WAIT: Duration = Duration::from_secs(30);
const MAX_LINE_BYTES: usize = 32 << 20;

type RequestError = Box<dyn Error + Send + Sync>;

pub(crate) struct TraceRequest<'a> {
    pub server: SocketAddr,
    /// For HTTPS: the one certificate that the server may show.
    pub certificate: Option<CertificateDer<'static>>,
    /// A name and a password.
    pub login: Option<(&'a str, String)>,
    pub channel: &'a str,
    pub restarts: bool,
}

pub(crate) struct RemoteTrace {
    body: Incoming,
    unread: Vec<u8>,
}

impl RemoteTrace {
    /// An error is in words for the user.
    pub(crate) async fn open(request: &TraceRequest<'_>) -> Result<Self, String> {
        let response = timeout(ANSWER_WAIT, request.send())
            .await
            .unwrap_or_else(|elapsed| Err(elapsed.into()));
        let (head, body) = response.map_err(|error| {
            format!("cannot reach the server at {}: {error}; start it with `tagwright run`, and name the same --home", request.server)
        })?.into_parts();
        if head.status == StatusCode::OK {
            return Ok(Self {
                body,
                unread: Vec::new(),
            });
        }
        let body = timeout(ANSWER_WAIT, Limited::new(body, MAX_LINE_BYTES).collect()).await;
        let body = body
            .ok()
            .and_then(Result::ok)
            .map(|body| body.to_bytes())
            .unwrap_or_default();
        let error: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
        Err(match (head.status, error["message"].as_str()) {
            (StatusCode::UNAUTHORIZED, _) if request.login.is_none() => {
                "only an admin may trace; name one with --user".to_owned()
            }
            (status, message) => {
                format!("the server refuses: {}", message.unwrap_or(status.as_str()))
            }
        })
    }

    /// `None` once the server has ended the trace. Nothing is lost if the wait is abandoned.
    pub(crate) async fn next(&mut self) -> Option<TraceEvent> {
        loop {
            while let Some(end) = self.unread.iter().position(|byte| *byte == b'\n') {
                let event = serde_json::from_slice(&self.unread[..end]);
                self.unread.drain(..=end);
                // A later release may send kinds of event that this one does not know.
                if let Ok(event) = event {
                    return Some(event);
                }
            }
            let frame = self
                .body
                .frame()
                .await?
                .ok()
                .filter(|_| self.unread.len() < MAX_LINE_BYTES)?;
            self.unread.extend(frame.into_data().unwrap_or_default());
        }
    }
}

impl TraceRequest<'_> {
    async fn send(&self) -> Result<Response<Incoming>, RequestError> {
        let socket = TcpStream::connect(self.server).await?;
        match &self.certificate {
            Some(certificate) => {
                self.send_over(
                    pinned::connect(socket, self.server.ip(), certificate.clone()).await?,
                )
                .await
            }
            None => self.send_over(socket).await,
        }
    }

    async fn send_over(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    ) -> Result<Response<Incoming>, RequestError> {
        let channel = utf8_percent_encode(self.channel, NON_ALPHANUMERIC);
        let mut request = Request::builder()
            .method(if self.restarts {
                Method::POST
            } else {
                Method::GET
            })
            .uri(format!(
                "/api/v1/channels/{channel}/trace?restart={}",
                self.restarts
            ))
            .header(header::HOST, self.server.to_string());
        if let Some((name, password)) = &self.login {
            request = request.header(
                header::AUTHORIZATION,
                format!("Basic {}", STANDARD.encode(format!("{name}:{password}"))),
            );
        }
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        Ok(sender
            .send_request(request.body(Empty::<Bytes>::new())?)
            .await?)
    }
}
