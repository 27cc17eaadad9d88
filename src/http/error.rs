//! Errors as the API answers them: always JSON, with `code` and `message`.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::kepware::ValidationError;
use crate::store::StoreError;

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
        ValidationError::new(property, problem).into()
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

impl From<ValidationError> for ApiError {
    fn from(rejection: ValidationError) -> Self {
        let mut error = Self::bad_request(format!("Validation failed: {rejection}"));
        error.body["description"] = json!(rejection.to_string());
        error.body["property"] = json!(rejection.property);
        error
    }
}

impl From<StoreError> for ApiError {
    fn from(refusal: StoreError) -> Self {
        let status = match refusal {
            StoreError::Invalid(..) | StoreError::Config(_) => {
                return ValidationError::from(refusal).into();
            }
            StoreError::NotFound(..) => StatusCode::NOT_FOUND,
            StoreError::ChangedOnDisk(_) => StatusCode::CONFLICT,
            StoreError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            StoreError::Disk(_) => {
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
