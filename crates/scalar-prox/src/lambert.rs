/// Wright's omega function: `W(exp(t))`, the solution of `w + ln w = t`, for every `t`.
pub(crate) fn wright_omega(t: f64) -> f64 {
    // `exp(t)` overflows just above 709.
    if t < 700.0 {
        return lambert_w::lambert_w0(t.exp());
    }
    // The asymptotic series is good to 1e-8 here, and Newton's method squares that.
    let log = t.ln();
    let w = t - log + log / t;
    w - (w + w.ln() - t) * w / (w + 1.0)
}

#[cfg(test)]
mod tests {
    use super::wright_omega;

    #[test]
    fn solves_its_equation_on_both_sides_of_the_overflow() {
        for t in [-30.0, -1.0, 1.0, 50.0, 699.9, 700.0, 710.0, 1e5, 1e20] {
            let w = wright_omega(t);
            assert!((w + w.ln() - t).abs() <= 4e-15 * t.abs(), "t = {t}");
        }
    }
}
