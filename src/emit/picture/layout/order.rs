//! Orders each layer so that few wires cross: the barycentre heuristic, with swaps of neighbours.

use super::layers::{Layers, Slot};

const SWEEPS: usize = 24;

/// Returns the number of crossings that remain.
pub fn untangle(layers: &mut Layers) -> usize {
    let Layers { slots, rows, .. } = layers;
    let mut places = vec![0; slots.len()];
    for row in rows.iter() {
        number(row, &mut places);
    }

    let mut best = (usize::MAX, rows.clone());
    for sweep in 0..SWEEPS {
        let is_downward = sweep % 2 == 0;
        for step in 0..rows.len() {
            let layer = if is_downward {
                step
            } else {
                rows.len() - 1 - step
            };
            sort_by_barycentre(&mut rows[layer], slots, &mut places, is_downward);
        }
        for row in rows.iter_mut() {
            swap_neighbours(row, slots, &mut places, sweep % 4 >= 2);
        }

        let count = rows.iter().map(|row| below_row(row, slots, &places)).sum();
        if count < best.0 {
            best = (count, rows.clone());
        }
        if count == 0 {
            break;
        }
    }
    *rows = best.1;
    best.0
}

fn number(row: &[usize], places: &mut [usize]) {
    for (place, slot) in row.iter().enumerate() {
        places[*slot] = place;
    }
}

/// A slot with no neighbour in the fixed layer keeps its place.
fn sort_by_barycentre(row: &mut [usize], slots: &[Slot], places: &mut [usize], is_downward: bool) {
    let fixed = |slot: usize| {
        let Slot { above, below, .. } = &slots[slot];
        if is_downward { above } else { below }
    };
    let barycentre = |slot: usize| {
        let sum: usize = fixed(slot).iter().map(|(other, _)| places[*other]).sum();
        sum as f64 / fixed(slot).len() as f64
    };
    let is_movable = |slot: &usize| !fixed(*slot).is_empty();

    let mut sorted: Vec<usize> = row.iter().copied().filter(is_movable).collect();
    sorted.sort_by(|one, other| barycentre(*one).total_cmp(&barycentre(*other)));
    for (old, new) in row.iter_mut().filter(|slot| is_movable(slot)).zip(sorted) {
        *old = new;
    }
    number(row, places);
}

/// Swapping slots whose crossings stay as many, as `dot` does, leads out of local minima.
fn swap_neighbours(row: &mut [usize], slots: &[Slot], places: &mut [usize], swaps_ties: bool) {
    for index in 1..row.len() {
        let cost = |left: &Slot, right: &Slot| {
            crossings(&left.above, &right.above, places)
                + crossings(&left.below, &right.below, places)
        };
        let [left, right] = [row[index - 1], row[index]].map(|slot| &slots[slot]);
        let now = cost(left, right);
        let swapped = cost(right, left);
        if swapped < now || (swaps_ties && now > 0 && swapped == now) {
            row.swap(index - 1, index);
            number(row, places);
        }
    }
}

/// The crossings between the wires of two slots, of which the first is on the left.
fn crossings(left: &[(usize, f64)], right: &[(usize, f64)], places: &[usize]) -> usize {
    let crossed = |(one, _): &(usize, f64)| {
        let is_before = |(other, _): &&(usize, f64)| places[*other] < places[*one];
        right.iter().filter(is_before).count()
    };
    left.iter().map(crossed).sum()
}

/// The crossings between this layer and the next.
fn below_row(row: &[usize], slots: &[Slot], places: &[usize]) -> usize {
    let mut count = 0;
    for (index, left) in row.iter().enumerate() {
        for right in &row[index + 1..] {
            count += crossings(&slots[*left].below, &slots[*right].below, places);
        }
    }
    count
}
