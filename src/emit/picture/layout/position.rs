//! Moves the slots sideways, so that the wires are as straight as their order allows.
//!
//! It minimises the weighted sum of the wires' sideways steps by iteratively reweighted least
//! squares, a layer at a time. Within a layer that is an isotonic regression.

use super::layers::{Layers, PORT_GAP, Slot};

/// The free space between two slots of a layer, which lets parallel wires stay straight.
const SLOT_GAP: f64 = PORT_GAP;
/// A step that is shorter than this counts as its square. Lowering it gradually keeps the layers
/// from locking on to each other too early.
const SMOOTHINGS: [f64; 6] = [1000.0, 100.0, 30.0, 10.0, 3.0, 0.3];
/// The sweeps down and up for each smoothing.
const SWEEPS: usize = 20;
/// Holds a slot that has no wires.
const INERTIA: f64 = 1e-9;
/// A step that is shorter than this would look like a slip of the pen.
const MAX_KINK: f64 = 10.0;
/// Lets a slot that takes out a kink push the others aside.
const KINK_WEIGHT: f64 = 1e3;

/// Where something would like to be, and how far it must stay after its predecessor.
pub struct Wish {
    pub x: f64,
    pub weight: f64,
    pub distance: f64,
}

/// Afterwards the leftmost slot begins at 0.
pub fn straighten(layers: &mut Layers) {
    let count = layers.rows.len();
    for smoothing in SMOOTHINGS {
        for _ in 0..SWEEPS {
            for layer in (0..count).chain((0..count).rev()) {
                move_layer(layers, layer, |slot, all| balance(slot, all, smoothing));
            }
        }
    }

    for layer in 0..count {
        let is_alone = layers.rows[layer].len() == 1;
        move_layer(layers, layer, |slot, all| without_kink(slot, all, is_alone));
    }

    let edges = layers.slots.iter().map(|slot| slot.x - slot.left);
    let leftmost = edges.fold(f64::INFINITY, f64::min);
    for slot in &mut layers.slots {
        slot.x -= leftmost;
    }
}

/// The weighted mean of a slot's neighbours, and the sum of the weights.
fn balance(slot: &Slot, slots: &[Slot], smoothing: f64) -> (f64, f64) {
    let mut weight = INERTIA;
    let mut moment = INERTIA * slot.x;
    for &(other, pull) in slot.above.iter().chain(&slot.below) {
        let share = pull / (slots[other].x - slot.x).abs().max(smoothing);
        weight += share;
        moment += share * slots[other].x;
    }
    (moment / weight, weight)
}

/// In line with a neighbour above, if the slot nearly is or merely continues a lone wire.
fn without_kink(slot: &Slot, slots: &[Slot], is_alone: bool) -> (f64, f64) {
    let is_free = is_alone && slot.above.len() == 1 && slot.below.len() <= 1;
    let near = (slot.above.iter())
        .filter(|(other, _)| is_free || (slots[*other].x - slot.x).abs() < MAX_KINK);
    match near.max_by(|one, other| one.1.total_cmp(&other.1)) {
        Some((other, pull)) => (slots[*other].x, KINK_WEIGHT * pull),
        None => (slot.x, 1.0),
    }
}

/// `aim` gives the place that a slot would like, and how much that counts.
fn move_layer(layers: &mut Layers, layer: usize, aim: impl Fn(&Slot, &[Slot]) -> (f64, f64)) {
    let Layers { slots, rows, .. } = layers;
    let mut wishes = Vec::with_capacity(rows[layer].len());
    let mut reach = 0.0;
    for &index in &rows[layer] {
        let slot = &slots[index];
        let (x, weight) = aim(slot, slots);
        wishes.push(Wish {
            x,
            weight,
            distance: reach + SLOT_GAP + slot.left,
        });
        reach = slot.right;
    }

    for (index, x) in rows[layer].iter().zip(spread(&wishes)) {
        slots[*index].x = x;
    }
}

/// The places nearest to the wishes that keep their order and distances, by the
/// pool-adjacent-violators algorithm.
pub fn spread(wishes: &[Wish]) -> Vec<f64> {
    struct Pool {
        mean: f64,
        weight: f64,
        count: usize,
    }

    // Less the sum of the distances so far, the places need only be in order.
    let mut offset = 0.0;
    let mut places = Vec::with_capacity(wishes.len());
    let mut pools: Vec<Pool> = Vec::with_capacity(wishes.len());
    for wish in wishes {
        offset += wish.distance;
        places.push(offset);

        let mut pool = Pool {
            mean: wish.x - offset,
            weight: wish.weight,
            count: 1,
        };
        while let Some(before) = pools.pop_if(|before| before.mean > pool.mean) {
            let weight = before.weight + pool.weight;
            pool = Pool {
                mean: (before.mean * before.weight + pool.mean * pool.weight) / weight,
                weight,
                count: before.count + pool.count,
            };
        }
        pools.push(pool);
    }

    let means = (pools.iter()).flat_map(|pool| std::iter::repeat_n(pool.mean, pool.count));
    for (place, mean) in places.iter_mut().zip(means) {
        *place += mean;
    }
    places
}
