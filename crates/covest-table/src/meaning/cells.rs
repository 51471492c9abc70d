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
            _ if self.census.first_answer.is_some() && !cell.is_missing(na) => {
                "is not among the answers of its column's scale; add it to --levels, mark it as \
                 missing with --na, or leave the column out with --drop"
            }
            Some(value) if !value.is_finite() => "is infinite",
            None if cell.is_number() && !cell.is_missing(na) => {
                "has another decimal mark than the rest of the file; mend it, or see --decimal"
            }
            None if !cell.is_missing(na) => {
                "is not a number; mend it, mark it as missing with --na, or leave the column out \
                 with --drop. Answers as words are read with --levels"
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

/// A table of samples is complex in many cells or in none. One such cell among the `variables` is a
/// slip, such as the label `148j`. Each comes with its position in the `view`, its name and its
/// imaginary parts.
pub(super) fn refuse_lone_complex<'a>(
    view: &View<'_, '_>,
    variables: impl Iterator<Item = (usize, &'a str, &'a [f64])>,
) -> Result<()> {
    let mut complex = variables.flat_map(|(position, name, parts)| {
        let samples = (0..parts.len()).filter(|&sample| parts[sample] != 0.0);
        samples.map(move |sample| (sample, position, name))
    });
    if let (Some((sample, position, name)), None) = (complex.next(), complex.next()) {
        bail!(
            "{}: {} is the table's only complex number; mend it, mark it as missing with --na, or \
             leave the column out with --drop",
            view.locate(sample, position, name),
            quoted(&view.cell(sample, position).shown())
        );
    }
    Ok(())
}
