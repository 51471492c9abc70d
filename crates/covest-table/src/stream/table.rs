//! The first reading of a whole table, and the later ones.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail};

use super::excerpt::Reason;
use super::outline::{self, Outline, Picks};
use super::pieces::{PieceSize, Pieces};
use super::survey::Surveyor;
use crate::cell::Cell;
use crate::files::Files;
use crate::layout::frame::{self, Frame};
use crate::layout::union::{Union, add_notes};
use crate::meaning::convert::convert;
use crate::meaning::numbers::Census;
use crate::meaning::summaries;
use crate::meaning::view::View;
use crate::notes::Notes;
use crate::reducer::{NotStreamed, Reducer, Watch};
use crate::scale::Scale;
use crate::settings::{Content, Format};
use crate::table::Table;

/// A table is read in blocks from so many cells, if it has so many rows for each column. With fewer
/// rows, its sums would be about as large as itself.
const TALL_CELLS: usize = 10_000_000;
const ROWS_PER_COLUMN: usize = 4;
/// So many rows of a file give the guess.
const GUESS_ROWS: usize = 1_024;
/// The roles of the columns are settled by the second survey at the latest, unless they turn on the
/// summaries that it finds.
const MAX_SURVEYS: usize = 3;
const NO_ROWS: &str = "it holds no row of numbers";

/// Whether a table is so tall that it is best read in blocks, as far as the tops of its files tell.
pub fn is_tall(files: &Files, format: &Format) -> bool {
    let mut rows = 0_usize;
    for part in &files.parts {
        let Ok(pieces) = Pieces::open(
            &part.stored,
            format,
            PieceSize::default(),
            &mut Notes::default(),
        ) else {
            return false;
        };
        rows = rows.saturating_add(pieces.rows);
        if rows.saturating_mul(pieces.columns) >= TALL_CELLS
            && rows >= ROWS_PER_COLUMN * pieces.columns
        {
            return true;
        }
    }
    false
}

/// A table after its first reading.
pub struct Surveyed<S> {
    /// Its names and the columns beside them. The rows are only a few, beginning with the first.
    pub table: Table,
    /// For further readings.
    pub tall: Tall,
    /// The sum of all its rows, or the reducer's error.
    pub sum: Result<S>,
}

/// A table whose layout is known. Its blocks have the variables of the [`Surveyed`] table, then the
/// covariates, and then the unused labels. Each level of a category is some number of its own.
pub struct Tall {
    parts: Vec<Part>,
    format: Format,
    picks: Picks,
}

/// A file that has rows.
struct Part {
    /// Its position among the files.
    file: usize,
    pieces: Pieces,
    outline: Outline,
    /// What was said on opening it.
    notes: Notes,
    /// The number of rows of data before each piece, and then in all.
    offsets: Vec<usize>,
}

/// Reads a table of samples for the first time. `reducer` gives the work for a table with these
/// columns.
pub fn survey<R: Reducer>(
    files: &Files,
    format: &Format,
    reducer: impl Fn(&Table) -> R,
    watch: Watch<'_>,
    notes: &mut Notes,
) -> Result<Surveyed<R::Sum>> {
    survey_in_pieces_of(PieceSize::default(), files, format, reducer, watch, notes)
}

pub(crate) fn survey_in_pieces_of<R: Reducer>(
    size: PieceSize,
    files: &Files,
    format: &Format,
    reducer: impl Fn(&Table) -> R,
    watch: Watch<'_>,
    notes: &mut Notes,
) -> Result<Surveyed<R::Sum>> {
    if format.transpose || format.grouping.is_some() {
        bail!(NotStreamed(
            "a table that is transposed, or is cut into groups, must be held whole".into()
        ));
    }
    // Otherwise it takes all of a column to tell what one of its cells stands for.
    let mut answers = format.levels.iter().flat_map(Scale::answers);
    if format.levels.len() > 1 || !answers.all(|answer| Cell::Text(answer).is_word()) {
        bail!(NotStreamed(
            "with several scales, or one that has a number or \"none\" among its answers, --levels \
             needs the table whole"
                .into()
        ));
    }
    let mut tall = Tall {
        parts: Vec::new(),
        format: format.clone(),
        picks: Picks::default(),
    };
    // If the top of the table gives no guess, the first survey only finds the columns.
    let mut guess = Table::new(Vec::new(), Default::default());
    for file in 0..files.parts.len() {
        files.within(file, |part| {
            let mut said = notes.fresh();
            let pieces = Pieces::open(&part.stored, format, size, &mut said)?;
            let is_first = tall.parts.is_empty();
            let outline = guess_outline(&pieces, format, |frame| {
                if is_first && let Ok(table) = variables(frame, format, None, &mut Notes::default())
                {
                    guess = table;
                }
            })?;
            let with_rows = |outline| Part {
                file,
                pieces,
                outline,
                notes: said,
                offsets: Vec::new(),
            };
            tall.parts.extend(outline.map(with_rows));
            Ok(())
        })?;
    }

    for _ in 0..MAX_SURVEYS {
        tall.picks = Picks::of(&guess);
        let mut said = notes.clone();
        let found = tall.survey(files, &reducer(&guess), watch, &mut said);
        if found
            .as_ref()
            .is_ok_and(|(table, _)| Picks::of(table) != tall.picks)
        {
            guess = found?.0;
            continue;
        }
        *notes = said;
        let (table, sum) = found?;
        let sum = sum.and_then(|sum| sum.context(NO_ROWS));
        return Ok(Surveyed { table, tall, sum });
    }
    bail!(NotStreamed(
        "its rows differ too much to tell its variables from some of them".into()
    ))
}

/// The outline of a file as its first rows suggest, unless it has no rows. `with` is shown the
/// frame of those.
fn guess_outline(
    pieces: &Pieces,
    format: &Format,
    with: impl FnOnce(&Frame<'_>),
) -> Result<Option<Outline>> {
    let (grid, is_all) = pieces.top(GUESS_ROWS)?;
    if is_all && grid.has_no_data() {
        return Ok(None);
    }
    let frame =
        frame::find(&grid, format, Content::Samples, &mut Notes::default()).map_err(|error| {
            NotStreamed(format!("its first rows do not show its layout ({error:#})"))
        })?;
    with(&frame);
    Ok(Some(Outline::of(&frame, false, format)))
}

/// The table of a `frame` that has only some of the rows. Summaries are found apart.
fn variables(
    frame: &Frame<'_>,
    format: &Format,
    totals: Option<&[Census]>,
    notes: &mut Notes,
) -> Result<Table> {
    let format = Format {
        keep_summaries: true,
        ..format.clone()
    };
    convert(frame, &format, Content::Samples, totals, notes)
}

impl Tall {
    /// Surveys each file. Gives the table of the excerpts, and the sum if nothing went wrong with it.
    fn survey<R: Reducer>(
        &mut self,
        files: &Files,
        reducer: &R,
        watch: Watch<'_>,
        notes: &mut Notes,
    ) -> Result<(Table, Result<Option<R::Sum>>)> {
        let mut union: Option<Union> = None;
        let mut totals: HashMap<String, Census> = HashMap::new();
        let mut total = Ok(None);
        let mut skipped = Vec::new();
        let mut rows_before = 0;
        for (share, part) in self.shares().into_iter().zip(&mut self.parts) {
            let surveyor = Surveyor {
                pieces: &part.pieces,
                format: &self.format,
                picks: &self.picks,
                reducer,
                watch: &|done| watch(share.of(done)),
            };
            files.within(part.file, |file| {
                part.outline.summaries.clear();
                let (survey, grid) = surveyor.settle(&mut part.outline)?;
                let mut said = part.notes.clone();
                add_notes(&mut said, survey.notes);
                let frame = frame::find(&grid, &self.format, Content::Samples, &mut said)?;
                add_notes(notes, said);

                // Beyond the first file, the rows at the ends say nothing more.
                let is_first = union.is_none();
                let name = Some(file.name.as_str()).filter(|_| files.parts.len() > 1);
                let union = union.get_or_insert_with(|| Union::new(&frame));
                union.begin(&frame, name)?;
                for &row in &frame.rows {
                    let (ordinal, reason) = survey.excerpt.about(row.line());
                    if (is_first || reason > Reason::Layout)
                        && !part.outline.summaries.contains(&row.line())
                    {
                        union.push(row, rows_before + ordinal)?;
                    }
                }
                let names = frame.names();
                for (position, census) in &survey.census {
                    totals
                        .entry(names[*position].clone())
                        .or_default()
                        .add_counts(census);
                }
                skipped.extend(
                    part.outline
                        .summaries
                        .iter()
                        .map(|&line| summaries::place(line, name)),
                );
                part.offsets = survey.offsets;
                rows_before += part.offsets.last().unwrap_or(&0);
                if let Ok(earlier) = &mut total
                    && let Err(error) = survey
                        .sum
                        .and_then(|sum| sum.map_or(Ok(()), |sum| reducer.add(earlier, sum)))
                {
                    total = Err(error);
                }
                Ok(())
            })?;
        }

        let union = union.ok_or_else(|| anyhow!(NO_ROWS))?;
        let frame = union.frame();
        let total_of = |name: &String| totals.remove(name).unwrap_or_default();
        let totals: Vec<Census> = frame.names().iter().map(total_of).collect();
        let table = variables(&frame, &self.format, Some(&totals), notes)?;
        summaries::note_rows(&skipped, notes);
        Ok((table, total))
    }

    /// Each file's place in a reading, by its length.
    fn shares(&self) -> Vec<Share> {
        let total: f64 = self
            .parts
            .iter()
            .map(|part| part.pieces.length() as f64)
            .sum();
        let mut shares = Vec::new();
        let mut before = 0.0;
        for part in &self.parts {
            let own = part.pieces.length() as f64 / total;
            shares.push(Share { before, own });
            before += own;
        }
        shares
    }

    /// Reads the table again, and gives the sum of all its rows.
    pub fn reduce<R: Reducer>(&self, reducer: &R, watch: Watch<'_>) -> Result<R::Sum> {
        const CHANGED: &str = "the table changed while it was being read";
        let mut total = None;
        let mut rows_before = 0;
        for (share, part) in self.shares().into_iter().zip(&self.parts) {
            let positions = part.outline.positions(&self.picks)?;
            let work = |number: usize, grid, _| {
                let frame = part.outline.frame(&grid, &self.format);
                let (block, _) = outline::read(
                    &View::of_rows(&frame),
                    &self.picks,
                    &positions,
                    &self.format,
                );
                match (block, part.offsets.get(number..number + 2)) {
                    (Some(block), Some(&[first, end])) if end - first == frame.rows.len() => {
                        reducer.sum(&block, rows_before + first)
                    }
                    _ => bail!(CHANGED),
                }
            };
            let watch = |done| watch(share.of(done));
            part.pieces.scan(reducer.size(), &watch, work, |sum| {
                reducer.add(&mut total, sum)
            })?;
            rows_before += part.offsets.last().unwrap_or(&0);
        }
        total.context(CHANGED)
    }
}

/// The part of a reading that one file takes.
#[derive(Clone, Copy)]
struct Share {
    before: f64,
    own: f64,
}

impl Share {
    /// The share of the reading that is done, once this share of the file is.
    fn of(self, done: f64) -> f64 {
        self.before + self.own * done
    }
}
