//! Every number that was chosen by judgement or by simulation, with its reason. The figures are
//! from changing each in turn, over known graphs.
//!
//! The numbers that only make the algebra fast or stable stand beside it.

// Preparing the data.

/// Ties, or amplified noise, matter once they bias a correlation by this many standard errors.
pub(super) const COARSE_BIAS: f64 = 0.5;
/// From this share, coarse columns are worth a slow repair of the correlations, or else a warning.
pub(super) const COARSE_SHARE: f64 = 0.1;
/// Up to this many variables, that repair takes a fraction of a second, and is always made.
pub(super) const CHEAP_REPAIR_SIZE: usize = 500;
/// Heavy tails, and learnt noise, count from this many standard errors.
pub(super) const DETECTION_Z: f64 = 3.0;
/// Allowing for heavy tails, for wild cells, or for ties beside covariates leaves a bias of up to
/// 0.005 to 0.01 in a partial correlation. So the rows then count as at most this many, whose standard
/// error is as large. Without that, over half the edges from a million rows are false.
pub(super) const APPROXIMATE_ROWS: usize = 30_000;
/// Up to so many outlying cells are taken for chance.
pub(super) const CHANCE_OUTLIERS: usize = 2;
/// Counts whose slope on the library's size is below this are over three quarters zero.
pub(super) const RARE_SLOPE: f64 = 0.25;

/// The residuals of a coarse column keep less of its latent variance than the column did. Below
/// this share of that, a fifth or more of the edges are false.
pub(super) const LEAST_KEPT_RELIABILITY: f64 = 0.8;

// Noticing.

/// The chance that some column of a healthy table looks moved by a label, or by time. A warning
/// needs two.
pub(super) const NOTICE_LEVEL: f64 = 0.01;
/// Two lag-one autocorrelations of this size inflate a variance by a fifth.
pub(super) const SERIAL_CORRELATION: f64 = 0.3;
/// Dependent rows that are expected to make fewer false edges than this get no warning.
pub(super) const HARMLESS_EDGES: f64 = 0.3;
/// The labels that are looked at. Each costs a pass over the table.
pub(super) const MAX_LABELS: usize = 50;
/// A factor is looked for once a principal component has this share of the variance beyond chance,
/// and among this many variables.
pub(super) const STRONG_FACTOR: f64 = 0.1;
pub(super) const NOTICE_SIZE: usize = 100;

/// From so many rows, a graph is worth a warning if it has this share of all pairs, and this many
/// edges for each variable.
pub(super) const MANY_ROWS: usize = 10_000;
pub(super) const NEARLY_COMPLETE: f64 = 0.33;
pub(super) const MANY_EDGES: usize = 2;

// Time series.

/// The chance that independent rows are given a lag, or a trend.
pub(super) const TERM_LEVEL: f64 = 1e-3;
/// The most own lags. A haemodynamic response is whitened by five.
pub(super) const MAX_OWN_LAGS: usize = 8;
/// The sizes of trend that are tried. The last follows eight cycles, and the lags take faster ones.
pub(super) const TREND_SIZES: [usize; 5] = [1, 2, 4, 8, 16];
/// A cycle is looked for up to this length, if the rows hold so many of them, and in at most so
/// many rows.
pub(super) const MAX_CYCLE: usize = 366;
pub(super) const MIN_CYCLES: usize = 6;
pub(super) const CYCLE_ROWS: usize = 10_000;
/// A spike counts from this many standard deviations beyond a Gaussian table's largest value, and
/// is looked for so many times.
pub(super) const SPIKE_MARGIN: f64 = 0.5;
pub(super) const SPIKE_ROUNDS: usize = 2;
/// Each kind of term may cost one row in this many.
pub(super) const ROWS_PER_TERM: usize = 12;
/// How many steps ahead an innovation is followed, for the bias of the slopes.
pub(super) const HORIZON: usize = 30;
/// Series with fewer rows than the first get a warning. The second holds under hidden factors,
/// where the bias of the slopes is not corrected.
pub(super) const SHORT_SERIES: [f64; 2] = [6.0, 30.0];
/// The ridge that whitens a noisy series in part, in innovation variances. From 1 to 10, the F1 on
/// fMRI data changes by 0.01.
pub(super) const FADING_RIDGE: f64 = 3.0;
/// That noise is looked for among so many of the most correlated variables.
pub(super) const FADING_COLUMNS: usize = 300;
/// Lagged effects are tested at a rate this many times lower than the stated one, since a stepwise
/// regression can take a similar source for the true one.
pub(super) const LAG_CAUTION: f64 = 3.0;
/// The `z` that a lagged effect must reach without the help of its target's neighbours. Without
/// that test, half the lagged edges among nearly collinear variables are false.
pub(super) const CONFIRMATION_Z: f64 = 1.96;
/// The most lagged effects on one variable. With more, the dynamics are not sparse.
pub(super) const MAX_PARENTS: usize = 24;
/// Sound effects leave at most this many times their target's variance. It is above 1, since slopes
/// that are corrected for noise let more of it in.
pub(super) const MAX_SHARE_LEFT: f64 = 1.3;
/// The rounds of those regressions.
pub(super) const LAG_ROUNDS: usize = 4;

/// The most regressors of a time series that is read in blocks. Each row costs their square.
pub(super) const MAX_REGRESSORS: usize = 2_000;
/// Such series get a warning if their squared length is under this many times the root of the
/// number of rows.
pub(super) const TALL_SERIES: f64 = 4.0;

// Hidden factors.

/// The first edges that are won from the factors have a squared `z` of this many times the number
/// of samples. The threshold on `|z|` then falls by the ratio in each round.
pub(super) const FIRST_SQUARED_PARTIAL: f64 = 0.3;
pub(super) const THRESHOLD_RATIO: f64 = 0.77;
/// How often the factors and the precision matrix are fitted in turn, in each round.
pub(super) const FACTOR_STEPS: usize = 3;
/// By chance a factor gains about 2 of deviance for each variable. These are the prices, for each
/// variable, of the first factor and of each further one. One too few costs far more than one too
/// many, but a table without any should get none.
pub(super) const FACTOR_PRICES: [f64; 2] = [4.5, 2.5];
/// The most that a hub's edges cost, for each variable of the table.
pub(super) const HUB_PRICE: f64 = 1.5;
/// A factor can stand in for about this many edges, and is charged for them.
pub(super) const EDGES_PER_FACTOR: f64 = 12.0;
/// So many more factors are tried, after the best number so far.
pub(super) const FACTORS_AHEAD: usize = 3;
/// The variables that it takes to tell the first factor from edges, and each further one.
pub(super) const VARIABLES_PER_FACTOR: [usize; 2] = [40, 8];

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

// Comparing groups.

/// The edges of the pooled graph get at least this share of the rate, since most differences are
/// among them. The other pairs share the rest.
pub(super) const EDGE_SHARE: f64 = 0.75;
/// The differences are selected at this many times less than the rate. Where no pair differs,
/// Benjamini and Hochberg's procedure spends the whole rate, and leaves none for the model's errors.
pub(super) const DIFFERENCE_MARGIN: f64 = 1.5;
/// A group's variance is drawn towards that of all groups, as if by this many more rows. That keeps
/// a few rows which happen to agree from giving a huge statistic. With 10, a small group whose
/// variance is lower than the others' had a level of 2% for 5%.
pub(super) const PRIOR_ROWS: f64 = 1.0;
/// Groups share their ranks up to this root mean square misfit. One column's is 2 or 3 by chance.
pub(super) const MAX_RANK_MISFIT: f64 = 6.0;
/// Ranks within a group of `N` rows matter once a variable's variance inflation factor exceeds this
/// share of `N`. Their error then moves its partial correlations by a few standard errors.
pub(super) const RANKED_INFLATION: f64 = 0.5;
