//! What a service, or one operation of it, returns.

use opcua::core::ResponseMessage;
use opcua::types::StatusCode;

use crate::ua::transport::ResponseBuilder;

pub(super) type ServiceResult<T> = Result<T, StatusCode>;

/// The answer for a response that is no larger than its request allows for.
pub(super) fn built(response: impl Into<ResponseMessage>) -> ServiceResult<ResponseBuilder> {
    let response = response.into();
    Ok(Box::new(|| Ok(response.into())))
}

pub(super) fn status_of<T>(result: ServiceResult<T>) -> StatusCode {
    result.err().unwrap_or(StatusCode::Good)
}
