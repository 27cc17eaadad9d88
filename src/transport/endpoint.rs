//! A device's `host` and `port`.

use std::{fmt, io};

use super::MissingKeys;
use crate::project::ConnectionSettings;

#[derive(Clone, Debug)]
pub(super) struct Endpoint {
    pub host: String,
    pub port: u16,
}

impl Endpoint {
    pub(super) fn of(settings: &ConnectionSettings) -> Result<Self, MissingKeys> {
        let (host, port) = (settings.peer.clone()).ok_or(MissingKeys("`host` and `port`"))?;
        Ok(Self { host, port })
    }

    pub(super) fn as_pair(&self) -> (&str, u16) {
        (&self.host, self.port)
    }

    pub(super) fn explain_connect_error(&self, error: &io::Error) -> String {
        format!(
            "cannot connect to {self}: {error}; check the device, and `host` and `port` in its channel file"
        )
    }

    pub(super) fn explain_listen_error(&self, error: &io::Error) -> String {
        format!(
            "cannot listen on {self}: {error}; change the device's `host` or `port` in its channel file"
        )
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(f, "[{host}]:{port}")
        } else {
            write!(f, "{host}:{port}")
        }
    }
}
