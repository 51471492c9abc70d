use crate::{Error, State, Vector};

/// The minimisation of a sum of two functions, each known by its prox.
pub trait Problem {
    /// The space to search.
    type Point: Vector;

    /// What a prox can fail with. Use [`Error`] if neither can.
    type Error: From<Error>;

    /// Writes the minimiser of `step·first(p) + ½‖p − x‖²` to `out`.
    fn prox_first(
        &mut self,
        x: &Self::Point,
        step: f64,
        out: &mut Self::Point,
    ) -> Result<(), Self::Error>;

    /// Replaces `x` by the minimiser of `step·second(p) + ½‖p − x‖²`.
    fn prox_second(&mut self, x: &mut Self::Point, step: f64) -> Result<(), Self::Error>;

    /// The objective at the iteration just made. Only
    /// [`StoppingRule::ObjectiveChange`](crate::StoppingRule::ObjectiveChange) needs it.
    fn objective(&self, state: &State<Self::Point>) -> Option<f64> {
        let _ = state;
        None
    }
}
