//! The publications that a paragraph of methods may cite.

/// A publication.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Source {
    /// Its entry in the list of references, which is sorted by this.
    pub(super) reference: &'static str,
    /// How the text cites it.
    pub(super) citation: &'static str,
}

const fn source(citation: &'static str, reference: &'static str) -> Source {
    Source {
        reference,
        citation,
    }
}

pub(super) const BRIDGES: Source = source(
    "Jones et al., 2021",
    "Jones, P. J., Ma, R. and McNally, R. J. (2021). Bridge centrality: a network approach to \
     understanding comorbidity. Multivariate Behavioral Research 56, 353–367.",
);
pub(super) const CONCAVE: Source = source(
    "Fan et al., 2009",
    "Fan, J., Feng, Y. and Wu, Y. (2009). Network exploration via the adaptive LASSO and SCAD \
     penalties. Annals of Applied Statistics 3, 521–541.",
);
pub(super) const COVARIANCE_SELECTION: Source = source(
    "Dempster, 1972",
    "Dempster, A. P. (1972). Covariance selection. Biometrics 28, 157–175.",
);
pub(super) const EBIC: Source = source(
    "Foygel and Drton, 2010",
    "Foygel, R. and Drton, M. (2010). Extended Bayesian information criteria for Gaussian \
     graphical models. Advances in Neural Information Processing Systems 23, 604–612.",
);
pub(super) const EM: Source = source(
    "Dempster et al., 1977",
    "Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete \
     data via the EM algorithm. Journal of the Royal Statistical Society B 39, 1–38.",
);
pub(super) const EMPIRICAL_BAYES: Source = source(
    "Efron, 2008",
    "Efron, B. (2008). Microarrays, empirical Bayes and the two-groups model. Statistical Science \
     23, 1–22.",
);
pub(super) const FALSE_DISCOVERY_RATE: Source = source(
    "Benjamini and Hochberg, 1995",
    "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and \
     powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, \
     289–300.",
);
pub(super) const GRAPHICAL_LASSO: Source = source(
    "Friedman et al., 2008",
    "Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with \
     the graphical lasso. Biostatistics 9, 432–441.",
);
pub(super) const HEAVY_TAILS: Source = source(
    "Lange et al., 1989",
    "Lange, K. L., Little, R. J. A. and Taylor, J. M. G. (1989). Robust statistical modeling using \
     the t distribution. Journal of the American Statistical Association 84, 881–896.",
);
pub(super) const JOINT: Source = source(
    "Danaher et al., 2014",
    "Danaher, P., Wang, P. and Witten, D. M. (2014). The joint graphical lasso for inverse \
     covariance estimation across multiple classes. Journal of the Royal Statistical Society B 76, \
     373–397.",
);
pub(super) const LATENT: Source = source(
    "Chandrasekaran et al., 2012",
    "Chandrasekaran, V., Parrilo, P. A. and Willsky, A. S. (2012). Latent variable graphical model \
     selection via convex optimization. Annals of Statistics 40, 1935–1967.",
);
pub(super) const LOUVAIN: Source = source(
    "Blondel et al., 2008",
    "Blondel, V. D., Guillaume, J.-L., Lambiotte, R. and Lefebvre, E. (2008). Fast unfolding of \
     communities in large networks. Journal of Statistical Mechanics, P10008.",
);
pub(super) const MCP: Source = source(
    "Zhang, 2010",
    "Zhang, C.-H. (2010). Nearly unbiased variable selection under minimax concave penalty. Annals \
     of Statistics 38, 894–942.",
);
pub(super) const MOMENTS_OF_ANSWERS: Source = source(
    "Lancaster, 1957",
    "Lancaster, H. O. (1957). Some properties of the bivariate normal distribution considered in \
     the form of a contingency table. Biometrika 44, 289–292.",
);
pub(super) const NEAREST: Source = source(
    "Higham, 2002",
    "Higham, N. J. (2002). Computing the nearest correlation matrix: a problem from finance. IMA \
     Journal of Numerical Analysis 22, 329–343.",
);
pub(super) const NONPARANORMAL: Source = source(
    "Liu et al., 2009",
    "Liu, H., Lafferty, J. and Wasserman, L. (2009). The nonparanormal: semiparametric estimation \
     of high dimensional undirected graphs. Journal of Machine Learning Research 10, 2295–2328.",
);
pub(super) const POLYCHORIC: Source = source(
    "Olsson, 1979",
    "Olsson, U. (1979). Maximum likelihood estimation of the polychoric correlation coefficient. \
     Psychometrika 44, 443–460.",
);
pub(super) const PROXIMAL: Source = source(
    "Benfenati et al., 2018",
    "Benfenati, A., Chouzenoux, E. and Pesquet, J.-C. (2018). A proximal approach for a class of \
     matrix optimization problems. arXiv:1801.07452.",
);
pub(super) const Q_VALUES: Source = source(
    "Newton et al., 2004",
    "Newton, M. A., Noueiry, A., Sarkar, D. and Ahlquist, P. (2004). Detecting differential gene \
     expression with a semiparametric hierarchical mixture method. Biostatistics 5, 155–176.",
);
pub(super) const STARS: Source = source(
    "Liu et al., 2010",
    "Liu, H., Roeder, K. and Wasserman, L. (2010). Stability approach to regularization selection \
     (StARS) for high dimensional graphical models. Advances in Neural Information Processing \
     Systems 23, 1432–1440.",
);
