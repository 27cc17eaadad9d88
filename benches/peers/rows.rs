//! What is compared with what, and the target for each ratio.

use std::process::{Command, Stdio};

use opcua::types::NodeId;

use crate::client::Client;
use crate::figures::Figures;
use crate::plant::{Devices, Shape};
use crate::server::{Server, Source};
use crate::trials::{self, Streaming};
use crate::{CHECKOUT, Outcome, Settings};

const SIMULATED: Shape = Shape {
    devices: 10,
    tags_per_device: 10_000,
    period_ms: 1_000,
};
const MODBUS: Shape = Shape {
    devices: 100,
    tags_per_device: 1_000,
    period_ms: 1_000,
};
const ONE_DEVICE: Shape = Shape {
    devices: 1,
    ..MODBUS
};
const STILL: Shape = Shape {
    period_ms: 0,
    ..ONE_DEVICE
};
const IDLE: Shape = Shape {
    devices: 1_024,
    tags_per_device: 10,
    period_ms: 1_000,
};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Row {
    Simulator,
    Modbus,
    Million,
    Clients,
    Read,
    Write,
    Advanced,
    Idle,
    Encrypted,
}

impl Row {
    pub async fn run(self, settings: &Settings) -> Outcome<Figures> {
        let mut figures = Figures::default();
        match self {
            Self::Simulator => {
                let ours = figures.ours("Tagwright", simulator(settings, false).await?);
                let peer = figures.peer("open62541", open62541(settings, SIMULATED).await?);
                figures.compare("to open62541", (&ours, &peer), [Some(0.5), Some(0.5)]);
            }
            Self::Modbus => {
                let ours = figures.ours("Tagwright", modbus(settings, MODBUS, 1).await?.0);
                let peer = figures.peer("open62541", open62541(settings, MODBUS).await?);
                figures.compare("to open62541", (&ours, &peer), [Some(1.5), Some(1.0)]);
                if !settings.no_node {
                    let devices = Devices::start(MODBUS).await?;
                    let node =
                        serving(settings, Server::node_gateway(MODBUS, &devices)?, MODBUS).await?;
                    let node = figures.peer("Node gateway", node);
                    figures.compare("to the Node gateway", (&ours, &node), [Some(0.2), None]);
                }
            }
            Self::Million => {
                let small = figures.ours("100,000 tags", modbus(settings, MODBUS, 1).await?.0);
                let large = Shape {
                    devices: 1_000,
                    period_ms: settings.million_period_ms,
                    ..MODBUS
                };
                let large = figures.ours("1,000,000 tags", modbus(settings, large, 1).await?.0);
                let per_tag = Streaming {
                    mib: large.mib / 10.0,
                    ..large
                };
                figures.compare(
                    "for each tag, to the smaller",
                    (&per_tag, &small),
                    [Some(1.3), Some(1.3)],
                );
            }
            Self::Clients => {
                let (many, requests) = modbus(settings, ONE_DEVICE, 100).await?;
                let many = figures.ours("100 clients", many);
                let alone = modbus(settings, ONE_DEVICE, 1).await?.1;
                // The two windows may differ by one poll at their edges.
                let polls =
                    settings.window().as_secs_f64() * 1_000.0 / f64::from(ONE_DEVICE.period_ms);
                figures.add(
                    "device requests, to those for one client",
                    requests / alone,
                    Some(1.0 + 1.0 / polls),
                );
                let first_row = simulator(settings, false).await?.micros_per_change;
                figures.add(
                    "CPU per notification, to the simulator row",
                    many.micros_per_change / first_row,
                    Some(1.0),
                );
            }
            Self::Read => {
                let ours = trials::read_stored(
                    &Server::tagwright(settings, STILL, Source::Simulator('K'))?,
                    STILL,
                    settings.window(),
                )
                .await?;
                let peer =
                    trials::read_stored(&Server::open62541(STILL)?, STILL, settings.window())
                        .await?;
                figures.add("Tagwright: µs per value", ours, None);
                figures.add("open62541: µs per value", peer, None);
                figures.add("CPU, to open62541", ours / peer, Some(1.0));
            }
            Self::Write => writes(settings, &mut figures).await?,
            Self::Advanced => advanced_tags(settings, &mut figures)?,
            Self::Idle => {
                let devices = Devices::start(IDLE).await?;
                let server = Server::tagwright(settings, IDLE, Source::Modbus(&devices))?;
                tokio::time::sleep(settings.window() / 5).await;
                let before = server.cpu_time()?;
                tokio::time::sleep(settings.window()).await;
                let share = (server.cpu_time()? - before).div_duration_f64(settings.window());
                figures.add("per cent of a core", 100.0 * share, Some(1.0));
                figures.add(
                    "MiB for each channel",
                    server.resident_mib()? / IDLE.devices as f64,
                    Some(0.5),
                );
            }
            Self::Encrypted => {
                let encrypted = figures.ours("SignAndEncrypt", simulator(settings, true).await?);
                let plain = figures.ours("None", simulator(settings, false).await?);
                figures.compare("to None", (&encrypted, &plain), [Some(1.25), None]);
            }
        }
        Ok(figures)
    }
}

async fn simulator(settings: &Settings, is_encrypted: bool) -> Outcome<Streaming> {
    let server = Server::tagwright(settings, SIMULATED, Source::Simulator('R'))?;
    let mut clients = [Client::connect(&server, is_encrypted).await?];
    clients[0].fill(SIMULATED).await?;
    clients[0]
        .subscribe(SIMULATED, SIMULATED.period_ms.into())
        .await?;
    trials::warm_up(&clients, SIMULATED).await?;
    trials::stream(&server, &clients, SIMULATED, settings.window()).await
}

/// Also returns how many requests the devices got.
async fn modbus(
    settings: &Settings,
    shape: Shape,
    client_count: usize,
) -> Outcome<(Streaming, f64)> {
    let (devices, server, clients) = watched_devices(settings, shape, client_count).await?;
    let before = devices.requests();
    let streaming = trials::stream(&server, &clients, shape, settings.window()).await?;
    Ok((streaming, (devices.requests() - before) as f64))
}

async fn watched_devices(
    settings: &Settings,
    shape: Shape,
    client_count: usize,
) -> Outcome<(Devices, Server, Vec<Client>)> {
    let devices = Devices::start(shape).await?;
    let server = Server::tagwright(settings, shape, Source::Modbus(&devices))?;
    let mut clients = Vec::new();
    for _ in 0..client_count {
        let mut client = Client::connect(&server, false).await?;
        client.subscribe(shape, shape.period_ms.into()).await?;
        clients.push(client);
    }
    trials::warm_up(&clients, shape).await?;
    Ok((devices, server, clients))
}

async fn open62541(settings: &Settings, shape: Shape) -> Outcome<Streaming> {
    serving(settings, Server::open62541(shape)?, shape).await
}

/// A peer is cheapest when it reports each change as it is made.
async fn serving(settings: &Settings, server: Server, shape: Shape) -> Outcome<Streaming> {
    let mut clients = [Client::connect(&server, false).await?];
    clients[0].subscribe(shape, 0.0).await?;
    trials::warm_up(&clients, shape).await?;
    trials::stream(&server, &clients, shape, settings.window()).await
}

async fn writes(settings: &Settings, figures: &mut Figures) -> Outcome<()> {
    let (window, spare) = (settings.window(), NodeId::new(2, "C0.D.Spare"));
    let devices = Devices::start(ONE_DEVICE).await?;
    let direct = trials::write_directly(devices.ports[0], window).await?;
    devices.check_writes(direct.count)?;
    let peer = trials::write_through(&Server::open62541(STILL)?, STILL.node(0), window).await?;
    let server = Server::tagwright(settings, ONE_DEVICE, Source::Modbus(&devices))?;
    let ours = trials::write_through(&server, spare.clone(), window).await?;
    devices.check_writes(ours.count)?;
    drop(server);
    let (devices, server, _clients) = watched_devices(settings, MODBUS, 1).await?;
    let loaded = trials::write_through(&server, spare, window).await?;
    devices.check_writes(loaded.count)?;
    let (direct, peer, median) = (direct.median_ms, peer.median_ms, ours.median_ms);
    let (idle, loaded) = (ours.p99_ms, loaded.p99_ms);
    for (name, millis) in [
        ("direct Modbus", direct),
        ("open62541", peer),
        ("Tagwright", median),
    ] {
        figures.add(&format!("{name}: median ms"), millis, None);
    }
    figures.add(
        "median, to the other two together",
        median / (direct + peer),
        Some(1.5),
    );
    figures.add("99th percentile, idle: ms", idle, None);
    figures.add(
        "99th percentile, 100,000 tags polled: ms more",
        loaded - idle,
        Some(10.0),
    );
    Ok(())
}

/// No peer has them, so the figure is the share of their updates that are not made.
fn advanced_tags(settings: &Settings, figures: &mut Figures) -> Outcome<()> {
    let output = Command::new(format!("{CHECKOUT}/.venv/bin/python"))
        .arg(format!("{CHECKOUT}/benches/advanced_tags.py"))
        .arg(&settings.binary)
        .args(["--brief", "--seconds", &settings.seconds.to_string()])
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() || output.stdout.is_empty() {
        return Err("advanced_tags.py failed".into());
    }
    for line in String::from_utf8(output.stdout)?.lines() {
        let [name, made, cpu] = line.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("advanced_tags.py printed {line:?}").into());
        };
        let missed = 100.0 * (1.0 - made.parse::<f64>()?).abs();
        figures.add(&format!("{name}: per cent off"), missed, Some(0.1));
        figures.add(
            &format!("{name}: per cent of a core"),
            100.0 * cpu.parse::<f64>()?,
            None,
        );
    }
    Ok(())
}
