//! A reactive model's network in the terms of Modest and JANI.
//!
//! Time passes until a delay expires, or the charge or the time reaches a *wake level*. At that
//! instant the horizon is tested, and then the devices take turns in their written order. Each runs
//! on until it rests in a step that is not over, and then moves the wake levels to what that step
//! waits for. Such passes are repeated while another could find a device that can act. Only then
//! can the storage fail. In a bank a limit begins an instant too, and a decision ends each.
//!
//! | file | job |
//! |---|---|
//! | `protocol` | what a model needs of this, its variables, and a device's turn |
//! | `battery` | the locations that run an instant and let time pass |
//! | `bank`, `gauges` | the decision between several storages, and their charges in conditions |
//! | `network`, `locations` | the two encodings |

mod bank;
mod battery;
mod gauges;
pub mod locations;
pub mod network;
mod protocol;

pub use protocol::Protocol;
