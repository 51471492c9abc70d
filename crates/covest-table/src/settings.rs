//! What the user can say about a file, where detection will not do.

use crate::scale::Scale;

/// How a file is laid out. Each field is the command's flag of the same name.
#[derive(Clone, Default)]
#[expect(missing_docs, reason = "the command's help describes them")]
pub struct Format {
    pub columns: Vec<String>,
    pub drop: Vec<String>,
    pub transpose: bool,
    pub annotations: Option<usize>,
    pub keep_summaries: bool,
    pub header: Option<usize>,
    pub no_header: bool,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub na: Vec<String>,
    pub levels: Vec<Scale>,
    pub sheet: Option<String>,
    pub grouping: Option<Grouping>,
    pub paired: Option<String>,
    pub adjust: Vec<String>,
    pub categorical: Vec<String>,
    /// Whether to keep the labels that are left out of the variables.
    pub keeps_labels: bool,
}

/// How the samples fall into groups.
#[derive(Clone)]
pub enum Grouping {
    /// By the values of this column.
    Column(String),
    /// So many consecutive samples each.
    Window(usize),
}

/// Which rows and columns of samples are of use.
#[derive(Clone, Copy, Default)]
pub struct Cleaning {
    /// With a mean of 0, only a column of zeros is constant.
    pub assume_centered: bool,
    /// By default incomplete rows are dropped, unless they are over half.
    pub missing: Option<Missing>,
    /// Changes that default: says whether the gaps stay, from the number of columns and the share
    /// of incomplete rows.
    pub keeps_gaps: Option<fn(usize, f64) -> bool>,
    /// Whether another setting rules out EM, so that no message may advise it.
    pub excludes_em: bool,
    /// If the table is read in blocks, the uses of its gaps that would need it whole.
    pub not_streamed: &'static [Missing],
    /// Whether the rows are steps in time, so that one which is dropped stays as a row of gaps.
    pub keeps_steps: bool,
}

/// What to do with rows that have gaps.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    /// Drop them.
    Complete,
    /// Keep them, for correlations pair by pair.
    Pairwise,
    /// Keep them, for the likelihood.
    Em,
}

/// What separates cells.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs)]
pub enum Delimiter {
    Tab = b'\t' as isize,
    Semicolon = b';' as isize,
    Comma = b',' as isize,
    Pipe = b'|' as isize,
    Space = b' ' as isize,
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs)]
pub enum Decimal {
    Point,
    Comma,
}

/// What a file should hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Samples,
    /// A square matrix of finite numbers.
    Matrix,
    /// Values for variables, which may be infinite.
    Parameters,
}
