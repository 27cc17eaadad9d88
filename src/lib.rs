//! Tagwright: an OPC UA server for devices that are described by JavaScript profiles.
//!
//! The product is the binary. `docs/architecture.md` maps the modules.

mod advanced;
mod bundle;
mod cli;
mod console;
mod demo;
mod disk;
mod driver;
mod events;
mod expression;
#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(all(test, not(fuzzing)))]
mod fuzzing;
mod http;
mod hub;
mod kepware;
mod project;
mod script;
mod security;
mod server;
mod store;
mod system;
mod tag;
mod transport;
mod ua;
mod workbench;

pub use cli::main;
