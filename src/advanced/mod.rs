//! Provides the advanced tags, and uses the hub like any client to work them out.
//!
//! `plan` turns the configuration into machines bound to tags, `machine` makes every decision,
//! and `scheduler` feeds the machines and carries out what they ask.

mod engine;
mod graph;
mod machine;
mod plan;
mod scheduler;
#[cfg(test)]
mod tests;

pub(crate) use engine::Engine;
