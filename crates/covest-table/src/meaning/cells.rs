//! Refuses a variable whose cells cannot all be used, and says where the first such cell is.

use anyhow::{Result, bail, ensure};

use super::numbers::{Census, is_per_cent};
use super::view::View;
use crate::notes::{Notes, quoted};

/// One variable of a view, as it was read.
pub(super) struct Variable<'v, 'f, 'a> {
    pub(super) view: &'v View<'f, 'a>,
    /// Its position in the view.
    pub(super) position: usize,
    pub(super) name: &'v str,
    pub(super) values: &'v [f64],
    pub(super) census: &'v Census,
}

impl Variable<'_, '_, '_> {
    /// Refuses the first cell that is no usable number. `na` are the user's marks for a missing
    /// value.
    pub(super) fn check_cells(&self, na: &[String]) -> Result<()> {
        let faults = [self.census.first_word, self.census.first_unusable];
        let Some(sample) = faults.into_iter().flatten().min() else {
            return Ok(());
        };
        let cell = self.view.cell(sample, self.position);
        let fault = match cell.value(self.view.frame.decimal) {
            Some(value) if !value.is_finite() => "is infinite",
            None if cell.is_number() && !cell.is_missing(na) => {
                "has another decimal mark than the rest of the file; mend it, or see --decimal"
            }
            None if !cell.is_missing(na) => {
                "is not a number; mend it, mark it as missing with --na, or leave the column out \
                 with --drop"
            }
            _ => "is missing, and a matrix must be complete, or be one whole triangle",
        };
        let place = self.view.locate(sample, self.position, self.name);
        bail!("{place}: {} {fault}", quoted(&cell.shown()))
    }

    /// `50%` is 0.5, and so a plain `41` beside it may be a hundred times too large. The two kinds
    /// are compared by their median sizes.
    pub(super) fn check_per_cents(&self, notes: &mut Notes) -> Result<()> {
        let Some(first_per_cent) = self.census.first_per_cent else {
            return Ok(());
        };
        let cell = |sample: usize| self.view.cell(sample, self.position);
        let size = |sample: usize| self.values[sample].abs();
        let median = |mut samples: Vec<usize>| {
            samples.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
            samples.get(samples.len() / 2).copied()
        };
        let nonzero = (0..self.values.len()).filter(|&sample| size(sample) > 0.0);
        let (per_cents, plain) = nonzero.partition(|&sample| is_per_cent(cell(sample)));
        let Some(plain) = median(plain) else {
            return Ok(());
        };
        let per_cent = median(per_cents).unwrap_or(first_per_cent);

        let mixture = format!(
            "{} mixes per cents, such as {}, with plain numbers, such as {}",
            quoted(self.name),
            quoted(&cell(per_cent).shown()),
            quoted(&cell(plain).shown())
        );
        ensure!(
            size(plain) < 10.0 * size(per_cent),
            "{mixture}, which differ a hundredfold as read; write them all one way, or leave the \
             column out with --drop"
        );
        notes.warn(format!("{mixture}; each per cent was read as a hundredth"));
        Ok(())
    }
}
