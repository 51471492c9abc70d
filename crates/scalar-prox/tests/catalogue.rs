//! One harness for every pair of a fit and a penalty.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use scalar_prox::penalty::*;
use scalar_prox::{Base, Error, Fit, Penalty, ScalarFunction};

#[derive(Clone, Copy, Debug)]
enum Row {
    Zero,
    Nuclear(f64),
    SquaredFrobenius(f64),
    Schatten(f64, f64),
    InverseSchatten(f64, f64),
    Bounds(f64, f64),
    Rank(f64),
    Cauchy(f64, f64),
}

impl Row {
    fn build(self) -> Box<dyn Penalty> {
        match self {
            Row::Zero => Box::new(Zero),
            Row::Nuclear(mu) => Box::new(Nuclear::new(mu).unwrap()),
            Row::SquaredFrobenius(mu) => Box::new(SquaredFrobenius::new(mu).unwrap()),
            Row::Schatten(mu, p) => Box::new(Schatten::new(mu, p).unwrap()),
            Row::InverseSchatten(mu, p) => Box::new(InverseSchatten::new(mu, p).unwrap()),
            Row::Bounds(lower, upper) => Box::new(Bounds::new(lower, upper).unwrap()),
            Row::Rank(mu) => Box::new(Rank::new(mu).unwrap()),
            Row::Cauchy(mu, epsilon) => Box::new(Cauchy::new(mu, epsilon).unwrap()),
        }
    }

    /// The derivative away from 0, extended by infinities outside the domain.
    fn slope(self, d: f64) -> f64 {
        match self {
            Row::Nuclear(mu) => mu * d.signum(),
            Row::SquaredFrobenius(mu) => 2.0 * mu * d,
            Row::Schatten(mu, p) => mu * p * d.abs().powf(p - 1.0) * d.signum(),
            Row::InverseSchatten(..) if d <= 0.0 => f64::NEG_INFINITY,
            Row::InverseSchatten(mu, p) => -mu * p * d.powf(-p - 1.0),
            Row::Bounds(lower, _) if d < lower => f64::NEG_INFINITY,
            Row::Bounds(_, upper) if d > upper => f64::INFINITY,
            Row::Cauchy(mu, epsilon) => 2.0 * mu * d / (d * d + epsilon),
            Row::Zero | Row::Bounds(..) | Row::Rank(_) => 0.0,
        }
    }
}

/// A row seen through the required methods alone, as a penalty of the user's would be.
#[derive(Debug)]
struct Forward {
    inner: Box<dyn Penalty>,
}

impl Penalty for Forward {
    fn value(&self, d: f64) -> f64 {
        self.inner.value(d)
    }
    fn is_convex(&self) -> bool {
        self.inner.is_convex()
    }
    fn prox(&self, x: f64, step: f64) -> f64 {
        self.inner.prox(x, step)
    }
}

#[derive(Clone, Copy, Debug)]
struct Case {
    fit: Fit,
    row: Row,
    nonnegative: bool,
    x: f64,
    step: f64,
}

impl Case {
    fn base(self) -> Base {
        let base = Base::new(self.fit).unwrap();
        if self.nonnegative {
            base.nonnegative()
        } else {
            base
        }
    }

    fn prox(self, x: f64) -> f64 {
        self.row
            .build()
            .minimize(self.base().proximal(self.step).unwrap(), x)
    }

    fn value(self, d: f64) -> f64 {
        if self.nonnegative && d < 0.0 {
            f64::INFINITY
        } else {
            self.fit.value(d) + self.row.build().value(d)
        }
    }

    /// Whether the slope of `step·f(d) + curvature·d²/2 − x·d` changes sign within rounding of `d`.
    fn is_stationary(self, d: f64, curvature: f64) -> bool {
        let slope = |d: f64, side: f64| {
            if self.nonnegative && d < 0.0 {
                return f64::NEG_INFINITY;
            }
            let terms = [
                self.step * self.fit.slope(d),
                self.step * self.row.slope(d),
                curvature * d,
                -self.x,
            ];
            let rounding: f64 = terms
                .iter()
                .filter(|t| t.is_finite())
                .map(|t| 4e-15 * t.abs())
                .sum();
            terms.iter().sum::<f64>() + side * rounding
        };
        let reach = 1e-14 * d.abs() + 1e-300;
        slope(d - reach, -1.0) <= 0.0 && slope(d + reach, 1.0) >= 0.0
    }
}

fn magnitude(decades: f64) -> impl Strategy<Value = f64> {
    (-decades..decades).prop_map(|exponent| 10f64.powf(exponent))
}

fn signed(decades: f64) -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 10 => magnitude(decades), 10 => magnitude(decades).prop_map(|x| -x)]
}

fn cases(decades: f64) -> impl Strategy<Value = Case> {
    let size = || magnitude(decades);
    let fit = prop_oneof![
        Just(Fit::Zero),
        Just(Fit::Frobenius),
        Just(Fit::LogDet),
        Just(Fit::Entropy),
        magnitude(decades / 2.0).prop_map(|noise_sd| Fit::NoisyLogDet { noise_sd }),
    ];
    let power = prop_oneof![
        prop::sample::select(vec![1.0, 4.0 / 3.0, 1.5, 2.0, 3.0, 4.0]),
        1.0..8.0
    ];
    let row = prop_oneof![
        1 => Just(Row::Zero),
        1 => size().prop_map(Row::Nuclear),
        1 => size().prop_map(Row::SquaredFrobenius),
        4 => (size(), power).prop_map(|(mu, p)| Row::Schatten(mu, p)),
        2 => (size(), prop_oneof![Just(1.0), 0.1..8.0]).prop_map(|(mu, p)| Row::InverseSchatten(mu, p)),
        1 => (signed(decades), size()).prop_map(|(a, b)| Row::Bounds(a.min(b), a.max(b))),
        1 => size().prop_map(Row::Rank),
        4 => (size(), size()).prop_map(|(mu, epsilon)| Row::Cauchy(mu, epsilon)),
    ];
    (fit, row, any::<bool>(), signed(decades), size()).prop_map(
        |(fit, row, nonnegative, x, step)| Case {
            fit,
            row,
            nonnegative,
            x,
            step,
        },
    )
}

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        max_global_rejects: u32::MAX,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(60_000))]

    #[test]
    fn the_optimality_condition_holds_to_rounding(case in prop_oneof![cases(9.0), cases(2.0)]) {
        let d = case.prox(case.x);
        prop_assume!(!(matches!(case.row, Row::Rank(_)) && d == 0.0));
        prop_assert!(case.is_stationary(d, 1.0), "d = {d:e}");
    }

    #[test]
    fn extreme_inputs_give_a_finite_point_of_the_domain(case in cases(300.0)) {
        let d = case.prox(case.x);
        prop_assert!(d.is_finite(), "d = {d:e}");
        prop_assert!(case.base().domain().contains(&d) && case.row.build().domain().contains(&d), "d = {d:e}");
    }

    #[test]
    fn a_convex_prox_is_firmly_nonexpansive(case in cases(3.0), y in signed(3.0)) {
        prop_assume!(case.row.build().is_convex());
        let p = case.prox(case.x);
        let q = case.prox(y);
        let rounding = 1e-13 * (p.abs() + q.abs()) * (case.x.abs() + y.abs() + p.abs() + q.abs());
        prop_assert!((p - q).powi(2) <= (p - q) * (case.x - y) + rounding);
    }
}

proptest! {
    #![proptest_config(config(6_000))]

    #[test]
    fn no_grid_point_beats_a_nonconvex_prox(case in prop_oneof![cases(1.5), cases(4.0)]) {
        prop_assume!(!case.row.build().is_convex());
        let objective = |d: f64| case.step * case.value(d) + 0.5 * (d - case.x).powi(2);
        let best = objective(case.prox(case.x));
        let grid = (-800..=300).map(|k| 10f64.powf(f64::from(k) / 50.0)).flat_map(|d| [d, -d]);
        for d in grid.chain([0.0]) {
            prop_assert!(best <= objective(d) + 1e-12 * (best.abs() + case.step), "{d} is better");
        }
    }

    #[test]
    fn the_tilted_minimiser_beats_a_grid_or_there_is_none(case in cases(1.0)) {
        let case = Case { step: 1.0, ..case };
        let objective = |d: f64| case.value(d) - case.x * d;
        let d = case.row.build().minimize(case.base(), case.x);
        if d.is_finite() {
            let best = objective(d);
            for other in (-200..=200).map(|k| 10f64.powf(f64::from(k) / 20.0)).flat_map(|d| [d, -d]) {
                prop_assert!(best <= objective(other) + 1e-12 * (1.0 + best.abs()), "{other} beats {d}");
            }
        } else {
            let far = 1e100_f64.copysign(d);
            prop_assert!(case.fit.slope(far) * far + case.row.slope(far) * far <= case.x * far, "d = {d}");
        }
    }

    #[test]
    fn a_penalty_known_only_by_its_prox_goes_with_every_fit(case in cases(3.0)) {
        let inner = case.row.build();
        prop_assume!(inner.is_convex());
        let d = Forward { inner }.minimize(case.base().proximal(case.step).unwrap(), case.x);
        let expected = case.prox(case.x);
        prop_assert!((d - expected).abs() <= 1e-10 * expected.abs() + 1e-290, "{d:e} against {expected:e}");
    }
}

#[test]
fn a_tie_in_the_rank_goes_to_zero() {
    let f = ScalarFunction::new(Fit::Zero, Rank::new(2.0).unwrap()).unwrap();
    assert_eq!(f.prox(2.0, 1.0), Ok(0.0));
    assert_eq!(f.prox(-2.001, 1.0), Ok(-2.001));
}

#[test]
fn bad_parameters_are_named() {
    let message = |error: Error| error.to_string();
    assert!(message(Nuclear::new(f64::NAN).unwrap_err()).contains("`weight`"));
    assert!(message(Schatten::new(1.0, 0.5).unwrap_err()).contains("`power`"));
    assert!(message(Cauchy::new(1.0, 0.0).unwrap_err()).contains("`epsilon`"));
    assert!(message(Bounds::new(2.0, 1.0).unwrap_err()).contains("`upper`"));
    assert!(
        message(ScalarFunction::new(Fit::NoisyLogDet { noise_sd: -1.0 }, Zero).unwrap_err())
            .contains("`noise_sd`")
    );
    let f = ScalarFunction::new(Fit::LogDet, Zero).unwrap();
    assert!(message(f.prox(1.0, 0.0).unwrap_err()).contains("`step`"));
    assert!(message(f.prox(f64::INFINITY, 1.0).unwrap_err()).contains("`x`"));
    assert_eq!(f.minimize(0.0), Err(Error::Unbounded { tilt: 0.0 }));
}

#[test]
fn an_empty_domain_is_refused() {
    let up_to = |upper| Bounds::new(-2.0, upper).unwrap();
    assert_eq!(
        ScalarFunction::new(Fit::LogDet, up_to(0.0)),
        Err(Error::EmptyDomain)
    );
    assert_eq!(
        ScalarFunction::new(Fit::Entropy, up_to(0.0))
            .unwrap()
            .prox(3.0, 1.0),
        Ok(0.0)
    );
    assert_eq!(
        ScalarFunction::new(Fit::Frobenius, up_to(-1.0))
            .unwrap()
            .nonnegative(),
        Err(Error::EmptyDomain)
    );
}
