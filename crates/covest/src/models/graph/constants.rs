//! Every number that was chosen by judgement or by simulation, with its reason. The figures are
//! from changing each in turn, over known graphs.
//!
//! The numbers that only make the algebra fast or stable stand beside it.

// Preparing the data.

/// A column is coarse once its ties bias a correlation by this many standard errors.
pub(super) const COARSE_BIAS: f64 = 0.5;
/// From this share, coarse columns are worth a slow repair of the correlations, or else a warning.
pub(super) const COARSE_SHARE: f64 = 0.1;
/// Up to this many variables, that repair takes a fraction of a second, and is always made.
pub(super) const CHEAP_REPAIR_SIZE: usize = 500;
/// Heavy tails, and learnt noise, count from this many standard errors.
pub(super) const DETECTION_Z: f64 = 3.0;
/// A lag-one autocorrelation of this size inflates a variance by 8%, which is worth a warning.
pub(super) const SERIAL_CORRELATION: f64 = 0.2;

// Testing.

/// The degrees of freedom that a test lacks beside its regressors, as in Fisher's `N − 3`.
pub(super) const SPENT_FREEDOM: f64 = 3.0;
/// A shift `δ` of a null `z` multiplies its tail beyond a threshold `t` by about `exp(δt)`. A test
/// leaves out the neighbours for which `δt` stays below this. Conditioning on all of them costs up
/// to 0.05 of F1, and half as much again breaks the rate on questionnaires.
pub(super) const MAX_TAIL_SHIFT: f64 = 1.3;
/// An end that conditions on `d` variables has the weight `1/(END_WEIGHT_OFFSET + d)²`. With equal
/// weights, a hub's edges are missed.
pub(super) const END_WEIGHT_OFFSET: f64 = 3.0;
/// The median `|z|` of a pair that is no edge. A variable nominates no pair that is below it given
/// all its neighbours. Without that, 20% of the edges of a dense questionnaire are false.
pub(super) const LEAST_Z: f64 = 0.67;
/// The length of each variable's lists: of candidates, of pairs to test, and of the members of a
/// separator. Longer lists only cost time.
pub(super) const SHORTLIST: usize = 12;
/// The rivals of an edge at each end. With none, 16% of the edges are false from 40 samples of a
/// dense graph. With many, true edges are lost where all variables are correlated.
pub(super) const RIVALS: usize = 3;
/// The pairs that a variable puts forward where only its best can enter the graph, or where each
/// test is dear: for the first graph, and under noise.
pub(super) const FEW_NOMINEES: usize = 3;

// Searching.

/// The false discovery rate of the first graph. A bolder one fits chance as edges, which hides the
/// weak edges from the random effect.
pub(super) const FIRST_RATE: f64 = 0.05;
/// A variable with this many edges in the forest is a hub. In a random tree, one in 1,700 has.
pub(super) const HUB_DEGREE: usize = 7;
/// The most rounds of each loop whose rounds are dear. More change no mean by over 0.001.
pub(super) const ROUNDS: usize = 8;

// Odds and q-values.

/// The values that an edge's expected `|z|` can take. Weaker edges cannot be told from none, and
/// stronger ones are all certain.
pub(super) const STRENGTHS: [f64; 7] = [2.0, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0];
/// How many imagined edges hold each part of the prior near its plainest form.
pub(super) const PRIOR_EDGES: f64 = 2.0;
/// At least this share of each class of pairs is taken to be no edges. In a dense graph, the paths
/// that were missed pass for weak edges, and would take it to 0.
pub(super) const LEAST_NULL_SHARE: f64 = 0.4;
/// From this size, an indirect correlation changes a pair's prior. That gains 0.04 of F1 on
/// questionnaires.
pub(super) const INDIRECT_LEVEL: f64 = 0.05;
/// The greatest variance of the variables' propensities for edges. Beyond, one hub would rule out
/// all edges among the others.
pub(super) const MAX_DISPERSION: f64 = 4.0;
/// An edge's own odds of being chance are at most this many times the rate, however many certain
/// edges would make up for it. At a rate of 0.1, that is about where one more edge stops improving
/// the graph.
pub(super) const MAX_OWN_ODDS: f64 = 15.0;

// Fitting.

/// Up to this many variables, the model is always dense.
pub(super) const DENSE_SIZE: usize = 3_000;
/// A variable that its neighbours explain to within this share of its variance is a combination of
/// them.
pub(super) const REDUNDANT: f64 = 1e-6;
/// The tolerance of a fit that only guides the search, and its sweeps or Newton steps from the last
/// such fit.
pub(super) const ROUGH_TOL: f64 = 1e-3;
pub(super) const ROUGH_STEPS: usize = 2;
/// A variable whose noise is this many times its residual variance is all but explained by it.
pub(super) const DROWNED: f64 = 8.0;
/// The prior standard deviation of a learnt share of noise, which lies between 0 and 1.
pub(super) const VAGUE_SHARE: f64 = 0.5;
