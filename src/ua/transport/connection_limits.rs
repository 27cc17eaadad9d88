//! The limits on connections: in all, and from one address.

use std::net::IpAddr;

use opcua::types::StatusCode;

use crate::project::Limits;
use crate::ua::audit::ClientRefusal;
use crate::ua::quota::{Quota, Share};

/// A connection's place within both limits.
pub(super) type ConnectionPermit = [Share; 2];

pub(super) struct ConnectionLimits<'a> {
    limits: &'a Limits,
    all: Quota,
    by_address: foldhash::HashMap<IpAddr, Quota>,
}

impl<'a> ConnectionLimits<'a> {
    pub(super) fn new(limits: &'a Limits) -> Self {
        Self {
            limits,
            all: Quota::of(limits.connections),
            by_address: Default::default(),
        }
    }

    pub(super) fn take(&mut self, address: IpAddr) -> Result<ConnectionPermit, ClientRefusal> {
        let full =
            |key, limit| ClientRefusal::limit_exceeded(StatusCode::BadTcpServerTooBusy, key, limit);
        let Limits {
            connections,
            connections_per_address,
            ..
        } = *self.limits;
        let among_all = self
            .all
            .take(1)
            .ok_or_else(|| full("connections", connections))?;
        self.by_address.retain(|_, quota| quota.used() > 0);
        let own = self
            .by_address
            .entry(address)
            .or_insert_with(|| Quota::of(connections_per_address));
        let among_own = own
            .take(1)
            .ok_or_else(|| full("connections_per_address", connections_per_address))?;
        Ok([among_all, among_own])
    }
}
