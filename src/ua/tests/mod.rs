//! `client` calls the services directly, on a paused clock. `socket` speaks the wire protocol, so
//! that it can also send what no real client would.

mod attributes;
mod browsing;
mod channels;
mod client;
mod conformance;
mod filters;
mod items;
mod keep_alive;
mod logins;
mod own_nodes;
mod plant;
mod publishing;
mod reloads;
mod sampling;
mod sessions;
mod socket;
mod writes;

/// Fails the test, where it would otherwise hang.
async fn in_time<T>(awaited: &str, wait: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(std::time::Duration::from_secs(60), wait).await;
    outcome.unwrap_or_else(|_| panic!("waited a minute for {awaited}"))
}
