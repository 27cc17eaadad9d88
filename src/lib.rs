//! Tagwright: an OPC UA server for devices that are described by JavaScript profiles.
//!
//! The product is the binary. `docs/architecture.md` maps the modules.

mod bundle;
mod demo;
mod events;
mod hub;
mod project;
mod script;
mod security;
mod tag;
mod transport;
mod ua;
