//! Sorting by a real number.
//!
//! The standard library compiles a whole sorting algorithm for each closure that it is given, which
//! over dozens of callers lengthens a build. Here they all share one, on integers.

/// A stable sort, from the least `key` up, in the order of [`f64::total_cmp`]. To sort from the
/// greatest down, negate the key.
pub(crate) fn sort_by_number<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    let mut sources = ascending_order(items.iter().map(key).collect());
    // Follow each cycle of the permutation. A place that is filled becomes its own source.
    for start in 0..items.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}

/// The positions of the `keys`, from the least up. Equal ones keep their order.
fn ascending_order(keys: Vec<f64>) -> Vec<usize> {
    // The bits of positive numbers are ordered as the numbers are, and those of negative ones the
    // other way round.
    let as_integer = |key: f64| {
        if key.is_sign_negative() {
            !key.to_bits()
        } else {
            key.to_bits() | 1 << 63
        }
    };
    let mut pairs: Vec<(u64, usize)> = keys.into_iter().map(as_integer).zip(0..).collect();
    pairs.sort_unstable();
    pairs.into_iter().map(|(_, position)| position).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        let values = [2.5, -0.0, f64::NAN, 0.0, -1e-310, f64::NEG_INFINITY, -3.0];
        for length in 0..40 {
            let items: Vec<(f64, usize)> = (0..length)
                .map(|k| (values[(k * k + k / 3 + length) % values.len()], k))
                .collect();
            let positions =
                |items: &[(f64, usize)]| items.iter().map(|it| it.1).collect::<Vec<_>>();
            let mut ours = items.clone();
            let mut standard = items;
            sort_by_number(&mut ours, |item| -item.0);
            standard.sort_by(|a, b| b.0.total_cmp(&a.0));
            assert_eq!(positions(&ours), positions(&standard));
        }
    }
}
