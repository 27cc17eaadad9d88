//! What a connection tells, and asks of, the devices that use it.

/// The devices on one connection.
pub(in crate::driver) trait ConnectionHandler {
    /// Takes up the next requests of clients, so that they are served while the connection waits.
    ///
    /// Nothing may be lost if the wait is cancelled.
    async fn accept_requests(&mut self);

    fn on_event(&mut self, event: ConnectionEvent);

    /// For bytes that arrive while no request is pending.
    fn on_unsolicited(&mut self, bytes: &[u8]) -> UnsolicitedResponse;

    /// False once another connection may have taken this one's place.
    fn may_send(&self) -> bool;
}

#[derive(Clone, Copy)]
pub(in crate::driver) enum ConnectionEvent<'a> {
    Listening {
        address: &'a str,
    },
    Opened {
        by_device: bool,
        reason: OpenReason,
    },
    /// `is_slow` unless the device refuses at once, so that each further try would take long too.
    OpenFailed {
        cause: &'a str,
        is_slow: bool,
    },
    /// No device has connected to a listener. `was_lost` if one had, until now.
    WaitingForDevice {
        cause: &'a str,
        was_lost: bool,
    },
    Closed {
        by_device: bool,
    },
    /// Nothing more comes of the last connection, so half a message can be dropped.
    Reset,
    Sent(&'a [u8]),
    Received(&'a [u8]),
    TimedOut,
}

/// What came before a new connection.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::driver) enum OpenReason {
    #[default]
    FirstUse,
    /// A time without a connection, in which the tags were Bad.
    Outage,
    /// The last connection was lost.
    Lost,
    /// The last was closed because a request got no reply.
    Timeout,
    /// The last was closed after its reply, as the device or the profile always does.
    RoutineClose,
}

#[derive(Default)]
pub(in crate::driver) struct UnsolicitedResponse {
    pub send: Vec<u8>,
    /// More of the message is to come.
    pub is_incomplete: bool,
    pub closes_connection: bool,
}
