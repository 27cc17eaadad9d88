//! Who a session's user is.

use crate::security::{Login, Quoted};

#[derive(Clone, Debug)]
pub(super) enum Identity {
    Anonymous,
    User(Login),
}

impl Identity {
    /// As the log shows it. Only a user's name has quotes, so none can pass for `anonymous`.
    pub(super) fn label(&self) -> String {
        match self {
            Self::Anonymous => "anonymous".to_owned(),
            Self::User(login) => Quoted(login.name()).to_string(),
        }
    }
}

/// The same user, however they proved it.
impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Anonymous, Self::Anonymous) => true,
            (Self::User(own), Self::User(other)) => own.name() == other.name(),
            _ => false,
        }
    }
}
