//! Devices whose profile is in Client or Server mode, on their connection.

mod demotion;
mod device;
mod devices;
mod exchange;
mod health;
mod serve;
mod silence;
#[cfg(test)]
mod tests;
mod transaction;

pub(in crate::driver) use device::ConnectedDevice;
pub(in crate::driver) use serve::serve;
