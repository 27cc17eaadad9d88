//! Who sent a request: by password, by the console's token, or as a visitor of the demo.

mod caller;
mod extractor;
mod header;
mod password;
mod tokens;

pub(super) use self::caller::Caller;
pub(super) use self::header::bearer_token;
pub(super) use self::password::Authenticator;
pub(super) use self::tokens::Tokens;
