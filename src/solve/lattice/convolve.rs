//! The discrete convolution of two lists of probability masses, with a bound on its round-off.

use std::cell::RefCell;

use realfft::RealFftPlanner;

/// Up to this length of the shorter list, the direct sum is faster than the Fourier transform.
const MAX_DIRECT_LENGTH: usize = 32;
/// Each direct sum has at most that many products and additions, and all sums add up to at most 1.
const DIRECT_ROUND_OFF: f64 = 2.0 * MAX_DIRECT_LENGTH as f64 * f64::EPSILON;
/// See [`by_fourier_transform`].
const ROUND_OFF_PER_FFT_LEVEL: f64 = 20.0 * f64::EPSILON;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// Frees this thread's cached FFT plans, which hold tables as long as their transforms.
pub fn forget_plans() {
    PLANNER.replace(RealFftPlanner::new());
}

/// The convolution, and a bound on the sum of its errors.
pub fn convolve(one: &[f64], other: &[f64]) -> (Vec<f64>, f64) {
    if one.len() < other.len() {
        convolve_ordered(one, other)
    } else {
        convolve_ordered(other, one)
    }
}

fn convolve_ordered(short: &[f64], long: &[f64]) -> (Vec<f64>, f64) {
    match short.len() {
        0 => (Vec::new(), 0.0),
        1..=MAX_DIRECT_LENGTH => (directly(short, long), DIRECT_ROUND_OFF),
        _ => by_fourier_transform(short, long),
    }
}

fn directly(short: &[f64], long: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; short.len() + long.len() - 1];
    for (shift, factor) in short.iter().enumerate() {
        for (sum, mass) in sums[shift..].iter_mut().zip(long) {
            *sum += factor * mass;
        }
    }
    sums
}

/// Multiplies the two spectra, by the convolution theorem.
///
/// A transform of length `n` errs by at most `8 eps log2(n)` of its 2-norm (Higham, "Accuracy and
/// Stability of Numerical Algorithms", 24.1). Spectra of masses are at most 1, so three transforms
/// and a product err by less than `20 eps log2(n)` of the inputs' 2-norms. A factor of `sqrt(n)`
/// turns that 2-norm into a bound on the sum of the errors.
fn by_fourier_transform(short: &[f64], long: &[f64]) -> (Vec<f64>, f64) {
    let length = short.len() + long.len() - 1;
    let size = transform_size(length);
    let forward = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
    let inverse = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));

    // Padding with zeros keeps the circular convolution from wrapping round.
    let mut buffer = vec![0.0; size];
    let [mut product, long_spectrum] = [short, long].map(|masses| {
        buffer[..masses.len()].copy_from_slice(masses);
        buffer[masses.len()..].fill(0.0);
        let mut spectrum = forward.make_output_vec();
        forward
            .process(&mut buffer, &mut spectrum)
            .expect("the buffers have the plan's lengths");
        spectrum
    });

    // The inverse transform does not normalise, so the product does.
    for (one, other) in product.iter_mut().zip(long_spectrum) {
        *one *= other / size as f64;
    }
    inverse
        .process(&mut product, &mut buffer)
        .expect("the product of two real signals' spectra is a real signal's spectrum");

    // Round-off can leave a mass just below zero.
    buffer.truncate(length);
    for mass in &mut buffer {
        *mass = mass.max(0.0);
    }

    let norms = euclidean_norm(short) + euclidean_norm(long);
    let round_off = ROUND_OFF_PER_FFT_LEVEL * (size as f64).log2() * (size as f64).sqrt() * norms;
    (buffer, round_off)
}

/// The least fast size that holds `length`: two or three times a power of two.
fn transform_size(length: usize) -> usize {
    let multiple_of = |factor: usize| factor * length.div_ceil(factor).next_power_of_two();
    multiple_of(2).min(multiple_of(3))
}

fn euclidean_norm(masses: &[f64]) -> f64 {
    masses.iter().map(|mass| mass * mass).sum::<f64>().sqrt()
}
