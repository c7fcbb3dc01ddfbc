//! Batcher's odd-even merge ("Sorting networks and their applications", 1968). It makes the same
//! comparisons whatever the values are, so all lanes can make them together.

/// Adds the `comparisons` that merge two sorted lists of rows, and returns the rows in their new
/// order. A comparison leaves the lesser value in its first row.
pub fn merge(left: &[usize], right: &[usize], comparisons: &mut Vec<[usize; 2]>) -> Vec<usize> {
    if left.is_empty() || right.is_empty() {
        return [left, right].concat();
    }
    if let (&[one], &[other]) = (left, right) {
        comparisons.push([one, other]);
        return vec![one, other];
    }

    let every_other = |rows: &[usize], skip| -> Vec<usize> {
        rows.iter().copied().skip(skip).step_by(2).collect()
    };
    let even = merge(&every_other(left, 0), &every_other(right, 0), comparisons);
    let odd = merge(&every_other(left, 1), &every_other(right, 1), comparisons);

    // Interleaved, the two are sorted but for neighbours.
    let mut order = vec![even[0]];
    for at in 0..even.len() {
        let pair = [odd.get(at), even.get(at + 1)];
        if let [Some(one), Some(other)] = pair {
            comparisons.push([*one, *other]);
        }
        order.extend(pair.into_iter().flatten());
    }
    order
}

#[cfg(test)]
mod tests {
    /// A network that merges all sorted lists of zeros and ones merges all sorted lists.
    #[test]
    fn merges_lists_of_any_lengths() {
        for (left, right) in (0..10).flat_map(|left| (0..10).map(move |right| (left, right))) {
            let rows: Vec<usize> = (0..left + right).collect();
            let mut comparisons = Vec::new();
            let order = super::merge(&rows[..left], &rows[left..], &mut comparisons);
            assert_eq!(order.len(), rows.len());
            for (first, second) in
                (0..=left).flat_map(|first| (0..=right).map(move |second| (first, second)))
            {
                let mut values: Vec<bool> = rows
                    .iter()
                    .map(|&row| {
                        if row < left {
                            row >= first
                        } else {
                            row >= left + second
                        }
                    })
                    .collect();
                for &[early, late] in &comparisons {
                    (values[early], values[late]) =
                        (values[early] & values[late], values[early] | values[late]);
                }
                assert!(order.iter().map(|row| values[*row]).is_sorted());
            }
        }
    }
}
