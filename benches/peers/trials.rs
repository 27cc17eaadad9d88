//! The kinds of load. Each runs against one server and returns what it measured.

use std::time::{Duration, Instant};

use opcua::types::{NodeId, ReadValueId};
use tokio::time::sleep;
use tokio_modbus::client::Writer;

use crate::Outcome;
use crate::client::{Client, Counts};
use crate::plant::Shape;
use crate::server::Server;

const WARM_UP_PERIODS: u32 = 3;
const START_WAIT: Duration = Duration::from_secs(120);
/// Spreads the writes over the polling cycle, and lets every thread go to sleep between them.
const BETWEEN_WRITES: Duration = Duration::from_millis(20);

pub struct Streaming {
    pub micros_per_change: f64,
    pub mib: f64,
    /// Of the changes that should have come in the time.
    pub percent_delivered: f64,
    /// Skipped, or wrong.
    pub faulty: f64,
}

/// Of writes of 0, 1, 2 and so on.
pub struct Latency {
    pub count: usize,
    pub median_ms: f64,
    pub p99_ms: f64,
}

/// Returns once every client has a value of every tag, and a few periods have passed.
pub async fn warm_up(clients: &[Client], shape: Shape) -> Outcome<()> {
    let start = Instant::now();
    while total(clients).tags_with_a_value < clients.len() * shape.tags() {
        check_publishing(clients)?;
        if start.elapsed() > START_WAIT {
            return Err(format!("some tags never got a value: {:?}", total(clients)).into());
        }
        sleep(Duration::from_millis(100)).await;
    }
    sleep(Duration::from_millis(shape.period_ms.into()) * WARM_UP_PERIODS).await;
    Ok(())
}

pub async fn stream(
    server: &Server,
    clients: &[Client],
    shape: Shape,
    window: Duration,
) -> Outcome<Streaming> {
    let (before, cpu_before) = (total(clients), server.cpu_time()?);
    sleep(window).await;
    let (after, cpu) = (total(clients), server.cpu_time()? - cpu_before);
    check_publishing(clients)?;
    let delivered = (after.delivered - before.delivered) as f64;
    let expected = (clients.len() * shape.tags()) as f64 * window.as_secs_f64() * 1_000.0
        / f64::from(shape.period_ms);
    Ok(Streaming {
        micros_per_change: cpu.as_secs_f64() * 1e6 / delivered,
        mib: server.resident_mib()?,
        percent_delivered: 100.0 * delivered / expected,
        faulty: (after.lost + after.wrong - before.lost - before.wrong) as f64,
    })
}

fn check_publishing(clients: &[Client]) -> Outcome<()> {
    match clients
        .iter()
        .find_map(|client| client.tally.lock().failure)
    {
        Some(status) => Err(format!("a Publish request failed with {status}").into()),
        None => Ok(()),
    }
}

fn total(clients: &[Client]) -> Counts {
    clients
        .iter()
        .map(|client| client.tally.lock().counts)
        .fold(Counts::default(), |sum, one| Counts {
            tags_with_a_value: sum.tags_with_a_value + one.tags_with_a_value,
            delivered: sum.delivered + one.delivered,
            lost: sum.lost + one.lost,
            wrong: sum.wrong + one.wrong,
        })
}

/// The server's microseconds for each value.
pub async fn read_stored(server: &Server, shape: Shape, window: Duration) -> Outcome<f64> {
    let client = Client::connect(server, false).await?;
    client.fill(shape).await?;
    let nodes: Vec<_> = (0..shape.tags())
        .map(|tag| ReadValueId::new_value(shape.node(tag)))
        .collect();
    client.read_stored(&nodes).await?;
    let (start, cpu_before, mut values) = (Instant::now(), server.cpu_time()?, 0);
    while start.elapsed() < window {
        client.read_stored(&nodes).await?;
        values += nodes.len();
    }
    Ok((server.cpu_time()? - cpu_before).as_secs_f64() * 1e6 / values as f64)
}

pub async fn write_through(server: &Server, node: NodeId, window: Duration) -> Outcome<Latency> {
    let client = Client::connect(server, false).await?;
    time_each(window, async |value| {
        client.write([(node.clone(), value)]).await
    })
    .await
}

/// As [`write_through`], straight to a Modbus device.
pub async fn write_directly(port: u16, window: Duration) -> Outcome<Latency> {
    let mut device = tokio_modbus::client::tcp::connect(([127, 0, 0, 1], port).into()).await?;
    time_each(window, async |value| {
        Ok(device.write_single_register(0, value).await??)
    })
    .await
}

async fn time_each(
    window: Duration,
    mut write: impl AsyncFnMut(u16) -> Outcome<()>,
) -> Outcome<Latency> {
    let (start, mut millis) = (Instant::now(), Vec::new());
    while start.elapsed() < window {
        let began = Instant::now();
        write(millis.len() as u16).await?;
        millis.push(began.elapsed().as_secs_f64() * 1_000.0);
        sleep(BETWEEN_WRITES).await;
    }
    millis.sort_by(f64::total_cmp);
    Ok(Latency {
        count: millis.len(),
        median_ms: millis[millis.len() / 2],
        p99_ms: millis[millis.len() * 99 / 100],
    })
}
