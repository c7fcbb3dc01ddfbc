//! Makes what the box solver needs from a plain model, or says why it cannot.

use super::enclosure::Enclosure;
use super::interval::{Interval, StepRange};
use super::space::{Axis, Quantity};
use crate::dynamics::Battery;
use crate::model::plain::{Device, Item, PlainModel, Power, Program, Repeat, Step};
use crate::model::{Count, Distribution, Unsupported};
use crate::solve::bounds::charge_margin;
use crate::solve::horizon;
use crate::solve::scaled::Scaled;

/// With more, no box ever gets small enough in all directions.
pub const MAX_RANDOM_VALUES: usize = 24;
/// Each box runs through every step, so with more there would be time for too few boxes.
pub const MAX_STEPS: usize = 100_000;

/// A rest draws nothing, but matters by about this share of the change in power, through recovery.
const RECOVERY_SHARE: f64 = 0.05;
/// Any duration gets this share of the sensitivity that comes from delaying the later steps.
const DELAY_SHARE: f64 = 1e-3;
/// Keeps a duration's sensitivity positive, so that it is halved when nothing else can be.
const MIN_SENSITIVITY: f64 = 1e-30;

/// What the box solver needs of a model.
pub struct Boxes<'a> {
    pub(super) enclosure: Enclosure,
    /// The unrolled steps of all devices. A box puts in its own ranges for the random values.
    pub(super) steps: Vec<StepRange>,
    pub(super) axes: Vec<Axis<'a>>,
}

/// Why the box solver does not take a model.
pub enum Refusal {
    Unsupported(Unsupported),
    /// A run has more than [`MAX_RANDOM_VALUES`] or [`MAX_STEPS`].
    TooLarge,
}

/// A step, as this solver takes it.
#[derive(Clone, Copy)]
struct Load<'a> {
    /// Its factor is 1 or -1.
    power: Scaled<'a>,
    duration: &'a Distribution,
}

impl<'a> Boxes<'a> {
    pub fn new(model: &'a PlainModel) -> Result<Self, Refusal> {
        let PlainModel {
            storage,
            // Devices run side by side, and a composed profile is one device.
            scheduling: _,
            devices,
            horizon,
        } = model;

        let battery = Battery::new(storage).ok_or(Refusal::Unsupported(Unsupported {
            feature: "a custom storage",
            span: storage.span,
        }))?;
        let written: Vec<Vec<Load>> = devices
            .iter()
            .map(written_loads)
            .collect::<Result<_, _>>()
            .map_err(Refusal::Unsupported)?;

        let mut boxes = Self {
            enclosure: Enclosure {
                battery,
                margin: charge_margin(storage),
                horizon: horizon::hours(*horizon),
                devices: Vec::new(),
            },
            steps: Vec::new(),
            axes: Vec::new(),
        };
        let is_sequential = devices.len() == 1 && horizon.is_none();
        for (device, written) in devices.iter().zip(&written) {
            let loads = boxes.unroll(device, written)?;
            boxes.add_device(&loads, is_sequential)?;
        }
        Ok(boxes)
    }

    /// The steps of a device that can matter, in the order in which they run.
    fn unroll(&self, device: &Device, written: &[Load<'a>]) -> Result<Vec<Load<'a>>, Refusal> {
        let mut loads = Vec::new();
        let mut earliest_start = 0.0;
        for index in Program::new(device).unrolled() {
            if earliest_start > self.enclosure.horizon {
                break;
            }
            if self.steps.len() + loads.len() >= MAX_STEPS {
                return Err(Refusal::TooLarge);
            }
            loads.push(written[index]);
            earliest_start += written[index].duration.support().0;
        }

        // Resting at the end is the same as having finished. One step is always kept.
        let last_active = loads
            .iter()
            .rposition(|load| load.power.fixed() != Some(0.0));
        loads.truncate(last_active.unwrap_or(0) + 1);
        Ok(loads)
    }

    /// Adds a device's steps, and an axis for each of their random values.
    fn add_device(&mut self, loads: &[Load<'a>], is_sequential: bool) -> Result<(), Refusal> {
        let first_step = self.steps.len();

        for (index, Load { power, duration }) in loads.iter().enumerate() {
            let step = first_step + index;
            if duration.fixed().is_none() {
                self.axes.push(Axis {
                    distribution: duration,
                    step,
                    quantity: Quantity::Duration,
                    sensitivity: duration_sensitivity(&loads[index..], is_sequential),
                });
            }
            if power.fixed().is_none() {
                self.axes.push(Axis {
                    distribution: power.distribution,
                    step,
                    quantity: if power.factor > 0.0 {
                        Quantity::Power
                    } else {
                        Quantity::NegatedPower
                    },
                    sensitivity: duration.mean(),
                });
            }
            if self.axes.len() > MAX_RANDOM_VALUES {
                return Err(Refusal::TooLarge);
            }

            self.steps.push(StepRange {
                hours: Interval::point(duration.mean()),
                power: Interval::point(power.mean()),
            });
        }

        self.enclosure.devices.push(first_step..self.steps.len());
        Ok(())
    }
}

/// A load for each step as written.
fn written_loads(device: &Device) -> Result<Vec<Load<'_>>, Unsupported> {
    let Device {
        name: _,
        items,
        random_start,
        span: _,
    } = device;

    if let Some(span) = *random_start {
        return Err(Unsupported {
            feature: "a random start",
            span,
        });
    }

    let mut loads = Vec::new();
    add_loads(&mut loads, items);
    Ok(loads)
}

fn add_loads<'a>(loads: &mut Vec<Load<'a>>, items: &'a [Item]) {
    for item in items {
        match item {
            Item::Step(Step {
                power:
                    Power {
                        distribution,
                        negated,
                    },
                duration,
                span: _,
            }) => loads.push(Load {
                power: Scaled::signed(distribution, *negated),
                duration,
            }),
            Item::Repeat(Repeat {
                // Both kinds are unrolled, up to the horizon.
                count: Count::Times(_) | Count::Forever,
                body,
            }) => add_loads(loads, body),
        }
    }
}

/// About how much the charge depends on the duration of the first of `loads`, in Wh per hour. The
/// others are the steps that follow it.
fn duration_sensitivity(loads: &[Load], is_sequential: bool) -> f64 {
    let watts = |index: usize| loads.get(index).map_or(0.0, |load| load.power.mean());
    let change_after = |index: usize| (watts(index) - watts(index + 1)).abs();

    // A longer step delays every later change of power. That counts in full where times matter.
    let from_delay: f64 = (0..loads.len()).map(change_after).sum();
    let main_effect = if is_sequential {
        watts(0).abs() + RECOVERY_SHARE * change_after(0)
    } else {
        from_delay
    };
    main_effect + DELAY_SHARE * from_delay + MIN_SENSITIVITY
}
