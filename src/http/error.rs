//! Errors as the API answers them: always JSON, with `code` and `message`.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::kepware::Rejection;
use crate::store::Refusal;

#[derive(Debug)]
pub(super) struct ApiError {
    pub status: StatusCode,
    pub body: Box<Value>,
}

impl ApiError {
    pub(super) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        let body = Box::new(json!({"code": status.as_u16(), "message": message.into()}));
        Self { status, body }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// `problem` continues a sentence that starts with the property.
    pub(super) fn invalid(property: &str, problem: impl Into<String>) -> Self {
        Rejection::new(property, problem).into()
    }

    pub(super) fn wrong_method() -> Self {
        let message = "this route does not take that method; a collection takes GET and POST, and an item GET, PUT and DELETE";
        Self::new(StatusCode::METHOD_NOT_ALLOWED, message)
    }

    pub(super) fn internal(cause: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause.to_string())
    }

    pub(super) fn message(&self) -> &str {
        self.body["message"].as_str().unwrap_or_default()
    }
}

impl From<Rejection> for ApiError {
    fn from(rejection: Rejection) -> Self {
        let mut error = Self::bad_request(format!("Validation failed: {rejection}"));
        error.body["description"] = json!(rejection.to_string());
        error.body["property"] = json!(rejection.property);
        error
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Invalid(..) | Refusal::Faults(_) => return Rejection::from(refusal).into(),
            Refusal::Missing(..) => StatusCode::NOT_FOUND,
            Refusal::Unloaded(_) => StatusCode::CONFLICT,
            Refusal::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Refusal::Disk(_) => {
                tracing::error!("{refusal}");
                StatusCode::INTERNAL_SERVER_ERROR
            }
        };
        Self::new(status, refusal.to_string())
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(self.body)).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let challenge =
                HeaderValue::from_static("Basic realm=\"Tagwright\", charset=\"UTF-8\"");
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, challenge);
        }
        response
    }
}
