//! The services: one function for each, and the routing of a request to its own.

mod authentication;
mod browse;
mod call;
mod discovery;
mod methods;
mod monitoring;
mod paths;
mod read;
mod registration;
mod result;
mod routing;
mod sessions;
mod subscriptions;
mod transfer;
mod write;

pub(super) use routing::{dispatch, refuse};

use call::ServiceCall;
use result::{ServiceResult, built, status_of};
