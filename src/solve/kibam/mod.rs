//! The solvers that follow a KiBaM's lag on a grid.
//!
//! | file | job |
//! |---|---|
//! | `profile` | one profile: the joint law of the total and the lag |
//! | `state`, `clamp` | how a step moves that law, and the runs that fill in it |
//! | `devices`, `ending` | several devices that drain, by how each one ends |
//! | `bands` | a step's random values, cut into ranges |
//! | `grid`, `rounds` | masses in two dimensions, and ever finer tries |

mod bands;
mod clamp;
mod devices;
mod ending;
mod grid;
mod profile;
mod rounds;
mod state;

use self::devices::Devices;
use self::profile::Profile;
use super::bounds::Bounds;
use super::budget::Budget;
use super::solution::Method;
use crate::model::plain::PlainModel;

pub enum OnGrid<'a> {
    Profile(Profile<'a>),
    Devices(Devices<'a>),
}

impl<'a> OnGrid<'a> {
    /// `None` for a model that neither solver takes.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        match model.devices.len() {
            1 => Profile::new(model).map(Self::Profile),
            _ => Devices::new(model).map(Self::Devices),
        }
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        match self {
            Self::Profile(profile) => profile.bounds(budget),
            Self::Devices(devices) => devices.bounds(budget),
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Profile(_) => Method::JointLaw,
            Self::Devices(_) => Method::LastDraw,
        }
    }
}
