//! `client` calls the services directly, on a paused clock. `socket` speaks the wire protocol, so
//! that it can also send what no real client would.

mod channels;
mod client;
mod logins;
mod plant;
mod socket;
