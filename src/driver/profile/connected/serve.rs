//! The loop of one connection: its devices take turns, one request at a time.

use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::ConnectedDevice;
use super::devices::Devices;
use super::exchange::Exchange;
use crate::driver::connection::Connection;

/// Returns once `stop` is cancelled, but never in the middle of a write that has begun.
pub(in crate::driver) async fn serve(
    mut connection: Connection,
    devices: Vec<ConnectedDevice>,
    stop: CancellationToken,
) {
    let (connection, devices) = (&mut connection, &mut Devices::new(devices));
    stop.run_until_cancelled(devices.wait_for_start()).await;
    while (stop
        .run_until_cancelled(open_or_close(connection, devices))
        .await)
        .is_some()
    {
        match devices.next_job(Instant::now()) {
            Some((device, job)) => {
                let exchange = Exchange {
                    connection,
                    devices,
                    device,
                };
                exchange.perform(job, &stop).await;
            }
            None => drop(stop.run_until_cancelled(idle(connection, devices)).await),
        }
        // Lets the runtime see its timers and sockets, also while every job ends at once.
        tokio::task::coop::consume_budget().await;
    }
}

/// Between requests: opens or closes the connection as it should be, and takes what has arrived.
async fn open_or_close(connection: &mut Connection, devices: &mut Devices) {
    if !devices.is_any_enabled() {
        return connection.close(devices);
    }
    let now = Instant::now();
    if next_open(connection, devices, now).is_some_and(|time| time <= now) {
        connection.open(devices).await.ok();
    }
    if connection.capabilities.listens {
        connection.drain(devices).await;
    }
}

fn next_open(connection: &Connection, devices: &Devices, now: Instant) -> Option<Instant> {
    let time = connection.next_open(now)?;
    if connection.capabilities.listens {
        return devices.is_any_enabled().then_some(time);
    }
    // However slow the polls are, a device's failure and its return are noticed.
    Some(time.max(devices.polling_from(now)?))
}

async fn idle(connection: &mut Connection, devices: &mut Devices) {
    let open_at = next_open(connection, devices, Instant::now());
    tokio::select! {
        incoming = connection.next_incoming() => connection.handle_unsolicited(devices, incoming).await,
        () = devices.idle() => {}
        () = sleep_until(open_at.unwrap_or_else(Instant::now)), if open_at.is_some() => {}
    }
}
