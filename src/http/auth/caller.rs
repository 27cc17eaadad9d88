//! The user who sent a request, and the check of their role.

use std::fmt;
use std::net::IpAddr;

use axum::http::StatusCode;

use crate::http::ApiError;
use crate::security::{Accounts, Login, Quoted, Role};

#[derive(Clone)]
pub(in crate::http) struct Caller {
    /// `None` for a visitor of the demo.
    pub login: Option<Login>,
    pub role: Role,
    pub address: IpAddr,
}

impl Caller {
    pub(in crate::http) fn name(&self) -> &str {
        self.login.as_ref().map_or("anonymous", Login::name)
    }

    /// The role as it is now, for a request that goes on.
    pub(in crate::http) fn current_role(&self, accounts: &Accounts) -> Option<Role> {
        accounts.refresh();
        let login = self.login.as_ref();
        login.map_or(Some(self.role), |login| accounts.role_of(login))
    }

    pub(in crate::http) fn require(&self, role: Role) -> Result<(), ApiError> {
        if self.role >= role {
            return Ok(());
        }
        let (name, own) = (self.name(), self.role);
        let message = format!("this needs the role {role}, and \"{name}\" has the role {own}");
        Err(ApiError::new(StatusCode::FORBIDDEN, message))
    }
}

/// As the security log shows it. Only a user's name has quotes, so none can pass for `anonymous`.
impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.login {
            Some(login) => write!(f, "{} from {}", Quoted(login.name()), self.address),
            None => write!(f, "anonymous from {}", self.address),
        }
    }
}
