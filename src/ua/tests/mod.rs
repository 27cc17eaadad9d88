//! `client` calls the services directly, on a paused clock. `socket` speaks the wire protocol, so
//! that it can also send what no real client would.

mod attributes;
mod browsing;
mod channels;
mod client;
mod filters;
mod items;
mod logins;
mod plant;
mod publishing;
mod reloads;
mod sessions;
mod socket;
mod writes;
