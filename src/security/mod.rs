//! Who may connect and what they may do: users, roles and certificates. Knows no protocol.

mod accounts;
mod authority;
mod certificate;
mod file_watch;
mod password;
mod pki;
mod quoted;
mod signature;
mod throttle;
mod trust;
mod trust_files;
mod users;
mod users_edit;

pub(crate) use accounts::{Accounts, Login, LoginError};
pub(crate) use certificate::Certificate;
pub(crate) use password::PasswordHash;
pub(crate) use pki::{Pki, PkiFolder};
pub(crate) use quoted::Quoted;
pub(crate) use trust::TrustError;
pub(crate) use users::{Role, USERS_FILE, User, Users};
pub(crate) use users_edit::UsersEdit;
