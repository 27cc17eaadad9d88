//! Moving bytes to and from a device. Knows nothing of scripts or tags.

mod acceptor;
mod endpoint;
pub(crate) mod file;
mod interface;
mod mock;
mod stream;
mod tcp;
mod tcp_client;
mod tcp_server;
#[cfg(test)]
mod tests;
mod udp;

pub(crate) use acceptor::Acceptor;
pub(crate) use interface::{
    Capabilities, ConnectionState, Framing, Incoming, MissingKeys, Transport, Unsent,
};
pub(crate) use mock::{Mock, MockEvent};

use crate::project::{ConnectionSettings, TransportKind};

/// Makes the transport that the settings name, without opening it. `listens` is for Server mode.
pub(crate) fn create(
    settings: &ConnectionSettings,
    listens: bool,
) -> Result<Box<dyn Transport>, MissingKeys> {
    match (settings.protocol, listens) {
        (TransportKind::Tcp, false) => tcp_client::create(settings),
        (TransportKind::Tcp, true) => tcp_server::create(settings),
        (TransportKind::Udp, _) => udp::create(settings, listens),
    }
}
