//! The simulated plant that `demo` serves. The server reaches it over TCP like any other device.

mod controller;
mod frame_filter;
mod plant;
mod scanner;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use self::controller::Controller;
use self::plant::{Plant, TICK};
use crate::project::{ConfigError, Device, FileLocation, Project, SERVER_FILE};
use crate::tag::same_name;

const CONTROLLER_CHANNEL: &str = "Line1";
const SCANNER_CHANNEL: &str = "Packing";
const USE_RUN: &str = "use 127.0.0.1 here, or serve this home with `tagwright run`";

/// The running plant. Dropping it stops the plant.
pub(crate) struct Demo {
    _tasks: JoinSet<()>,
}

impl Demo {
    /// Starts the plant where the project's channels look for it.
    ///
    /// Refuses a project that would reach off loopback with the plant, or be reached from there.
    pub(crate) async fn start(project: &Project) -> Result<Self, ConfigError> {
        if !project.server.opcua.listen.ip().is_loopback() {
            let message = format!("the demo's `listen` must be on loopback; {USE_RUN}");
            return Err(FileLocation::file(SERVER_FILE).error(message));
        }
        let controller = device_of(project, CONTROLLER_CHANNEL).ok_or_else(|| {
            FileLocation::file("config/channels").error(format!(
                "there is no channel {CONTROLLER_CHANNEL}, so this is not the demo's home; \
                 serve it with `tagwright run`, or give the demo a new folder with --home"
            ))
        })?;
        let scanner = device_of(project, SCANNER_CHANNEL).map(loopback_address);
        let scanner = scanner.transpose()?;
        let listener = listen_for(controller).await?;

        let plant = Arc::new(Mutex::new(Plant::default()));
        let mut tasks = JoinSet::new();
        tasks.spawn(advance_forever(plant.clone()));
        if let Some(server) = scanner {
            tasks.spawn(scanner::run(plant.clone(), server));
        }
        tasks.spawn(Controller(plant).serve(listener));
        Ok(Self { _tasks: tasks })
    }
}

fn device_of<'a>(project: &'a Project, channel_name: &str) -> Option<&'a Device> {
    let mut channels = project.channels.iter();
    let channel = channels.find(|channel| same_name(&channel.name, channel_name))?;
    channel.devices.first()
}

async fn listen_for(device: &Device) -> Result<TcpListener, ConfigError> {
    let address = loopback_address(device)?;
    TcpListener::bind(address).await.map_err(|error| {
        device.place.error(format!(
            "the simulated plant cannot listen on {address}: {error}; \
             stop the program that uses the port, or change this device's `port`"
        ))
    })
}

fn loopback_address(device: &Device) -> Result<SocketAddr, ConfigError> {
    let address = device.connection.peer.as_ref().and_then(|(host, port)| {
        let ip: IpAddr = match host.as_str() {
            "localhost" => Ipv4Addr::LOCALHOST.into(),
            other => other.parse().ok()?,
        };
        ip.is_loopback().then_some(SocketAddr::new(ip, *port))
    });
    address.ok_or_else(|| {
        let message = format!("the simulated plant's `host` must be on loopback; {USE_RUN}");
        device.place.error(message)
    })
}

async fn advance_forever(plant: Arc<Mutex<Plant>>) {
    let mut ticks = tokio::time::interval(TICK);
    // After the computer has slept, the plant goes on from where it was.
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    loop {
        ticks.tick().await;
        plant.lock().advance(TICK);
    }
}
