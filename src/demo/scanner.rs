//! The plant's barcode scanner, which connects to the server and sends the label of each new part.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::sleep;

use super::plant::{Plant, TICK};

const RECONNECT_AFTER: Duration = Duration::from_secs(1);

pub(super) async fn run(plant: Arc<Mutex<Plant>>, server: SocketAddr) {
    loop {
        if let Err(error) = scan(&plant, server).await {
            tracing::debug!("the demo's scanner has no connection: {error}");
        }
        sleep(RECONNECT_AFTER).await;
    }
}

async fn scan(plant: &Mutex<Plant>, server: SocketAddr) -> io::Result<()> {
    let mut connection = TcpStream::connect(server).await?;
    let mut last_scanned = None;
    loop {
        let part = plant.lock().parts();
        if last_scanned.replace(part) != Some(part) {
            let label = format!("PART-{part:06}\r\n");
            connection.write_all(label.as_bytes()).await?;
        }
        sleep(TICK).await;
    }
}
