//! The solver on a problem whose answer is known in closed form.

use splitting::*;

/// `Σ (curvatureᵢ/2)(pᵢ − centreᵢ)² + weight·|pᵢ|`.
struct Lasso {
    curvature: Vec<f64>,
    centre: Vec<f64>,
    weight: f64,
}

impl Lasso {
    fn new(scale: f64) -> Self {
        let curvature = (0..40).map(|i| scale * 1.15_f64.powi(i)).collect();
        Self {
            curvature,
            centre: (0..40).map(|i| f64::from(i).sin()).collect(),
            weight: 3.0 * scale,
        }
    }

    fn error(&self, point: &[f64]) -> f64 {
        let exact = self
            .centre
            .iter()
            .zip(&self.curvature)
            .map(|(c, a)| c.signum() * (c.abs() - self.weight / a).max(0.0));
        exact
            .zip(point)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max)
    }
}

impl Problem for Lasso {
    type Point = Vec<f64>;
    type Error = Error;

    fn prox_first(&mut self, x: &Vec<f64>, step: f64, out: &mut Vec<f64>) -> Result<(), Error> {
        for (i, out) in out.iter_mut().enumerate() {
            *out = (x[i] + step * self.curvature[i] * self.centre[i])
                / (1.0 + step * self.curvature[i]);
        }
        Ok(())
    }

    fn prox_second(&mut self, x: &mut Vec<f64>, step: f64) -> Result<(), Error> {
        for x in x.iter_mut() {
            *x -= x.clamp(-step * self.weight, step * self.weight);
        }
        Ok(())
    }
}

fn start() -> Vec<f64> {
    vec![1.0; 40]
}

#[test]
fn every_variant_reaches_the_minimiser() {
    for (adaptive, memory, relaxation) in [
        (false, 0, 1.0),
        (false, 0, 1.8),
        (true, 0, 1.0),
        (false, 5, 1.0),
        (true, 10, 1.5),
    ] {
        let solver = DouglasRachford::plain()
            .adaptive_step(adaptive)
            .anderson_memory(memory)
            .unwrap();
        let mut problem = Lasso::new(0.1);
        let state = solver
            .relaxation(relaxation)
            .unwrap()
            .solve(&mut problem, start())
            .unwrap();
        assert_eq!(state.status(), Status::Converged);
        assert!(problem.error(state.second()) < 1e-6);
    }
}

#[test]
fn acceleration_recovers_from_a_bad_step() {
    for scale in [1e-6, 1e-3, 1.0, 1e3] {
        let mut problem = Lasso::new(scale);
        let state = DouglasRachford::new().solve(&mut problem, start()).unwrap();
        assert!(
            state.iterations() <= 200,
            "{} iterations at scale {scale}",
            state.iterations()
        );
        assert!(problem.error(state.second()) < 1e-6, "scale {scale}");
    }
}

#[test]
fn a_warm_start_saves_iterations() {
    let solver = DouglasRachford::plain();
    let mut problem = Lasso::new(0.1);
    let mut state = solver.solve(&mut problem, start()).unwrap();
    let cold = state.iterations();
    problem.weight *= 1.0 + 1e-6;
    assert_eq!(
        solver.resume(&mut problem, &mut state, |_, _| Control::Continue),
        Ok(Status::Converged)
    );
    assert!(state.iterations() - cold < cold / 2);
}

#[test]
fn stopping_early_is_a_status() {
    let mut problem = Lasso::new(1.0);
    let state = DouglasRachford::new()
        .max_iter(3)
        .solve(&mut problem, start())
        .unwrap();
    assert_eq!(
        (state.status(), state.iterations()),
        (Status::IterationLimit, 3)
    );
    for (answer, expected) in [
        (Control::Cancel, Status::Cancelled),
        (Control::Converged, Status::Converged),
    ] {
        let mut state = State::new(start());
        let observer = |_: &Lasso, state: &State<_>| {
            if state.iterations() == 5 {
                answer
            } else {
                Control::Continue
            }
        };
        assert_eq!(
            DouglasRachford::new().resume(&mut problem, &mut state, observer),
            Ok(expected)
        );
        assert_eq!(state.iterations(), 5);
    }
}

#[test]
fn more_iterations_allocate_no_more() {
    let allocations = |iterations| {
        let solver = DouglasRachford::new()
            .stopping_rule(StoppingRule::Observer)
            .unwrap()
            .max_iter(iterations);
        allocation_counter::measure(|| _ = solver.solve(&mut Lasso::new(1.0), start()).unwrap())
            .count_total
    };
    assert_eq!(allocations(1), allocations(100));
}

#[test]
fn faults_are_errors() {
    let solver = DouglasRachford::new();
    assert!(
        solver.step(0.0).is_err()
            && solver.relaxation(2.1).is_err()
            && solver.relaxation(f64::NAN).is_err()
    );
    assert!(solver.stopping_rule(StoppingRule::Residual(-1.0)).is_err());
    assert_eq!(
        solver
            .solve(&mut Lasso::new(1.0), vec![f64::NAN; 40])
            .unwrap_err(),
        Error::NotFinite { iteration: 1 }
    );
    let on_objective = solver
        .stopping_rule(StoppingRule::ObjectiveChange(1e-6))
        .unwrap();
    assert_eq!(
        on_objective
            .solve(&mut Lasso::new(1.0), start())
            .unwrap_err(),
        Error::NoObjective
    );
}
