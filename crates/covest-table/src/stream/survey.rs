//! The first reading of one file: it settles where the data lie, and sums them.

use std::collections::{BTreeSet, VecDeque};

use anyhow::{Result, bail};

use super::excerpt::{END_ROWS, Excerpt, Reason};
use super::outline::{self, Outline, Picks};
use super::pieces::Pieces;
use crate::grid::Grid;
use crate::layout::frame;
use crate::layout::union::add_notes;
use crate::meaning::numbers::Census;
use crate::meaning::summaries::{Candidates, Search};
use crate::meaning::view::View;
use crate::notes::Notes;
use crate::reducer::{NotStreamed, Reducer, Watch};
use crate::settings::{Content, Format};

/// A file is read at most so often before its layout is settled. Twice is rare.
const MAX_READINGS: usize = 6;
/// The first so many comments among the data are kept, for the note that lists them.
const COMMENTS_KEPT: usize = 8;

/// What is needed to read a file for the first time.
pub(super) struct Surveyor<'a, R> {
    pub(super) pieces: &'a Pieces,
    pub(super) format: &'a Format,
    pub(super) picks: &'a Picks,
    pub(super) reducer: &'a R,
    pub(super) watch: Watch<'a>,
}

/// What one reading found.
pub(super) struct Survey<S> {
    pub(super) excerpt: Excerpt,
    /// The census of the frame's columns at some positions. It counts the numbers and the words.
    pub(super) census: Vec<(usize, Census)>,
    /// The number of rows of data before each piece, and then in all.
    pub(super) offsets: Vec<usize>,
    /// An error here may well be due to a bad cell, which the excerpt will then name.
    pub(super) sum: Result<Option<S>>,
    pub(super) notes: Notes,
    /// The comments that the excerpt lacks.
    further_comments: usize,
    /// The first line of the unbroken run of rows that ends the excerpt.
    tail_line: usize,
    summaries: Search,
}

/// What one piece holds.
struct Found<S> {
    number: usize,
    grid: Grid,
    /// The line of each row of data.
    lines: Vec<usize>,
    first_misfit: Option<usize>,
    comments: Vec<usize>,
    census: Vec<Census>,
    candidates: Candidates,
    sum: Result<S>,
    notes: Notes,
}

impl<R: Reducer> Surveyor<'_, R> {
    /// Reads the file until the `outline`, which begins as a guess, is right. Gives the last survey,
    /// and the grid of its excerpt.
    pub(super) fn settle(&self, outline: &mut Outline) -> Result<(Survey<R::Sum>, Grid)> {
        // A row that has overturned one guess must be seen under the next.
        let mut pinned = BTreeSet::new();
        for _ in 0..MAX_READINGS {
            let survey = self.read(outline, &pinned)?;
            let mut grid = survey.excerpt.fill(self.pieces.empty_grid()?)?;
            grid.further_comments = survey.further_comments;
            let frame = frame::find(&grid, self.format, Content::Samples, &mut Notes::default())?;
            let last_line = frame.rows.last().map(|row| row.line());
            let has_footer = grid.rows().next_back().map(|row| row.line()) > last_line;
            if last_line < Some(survey.tail_line) {
                bail!(NotStreamed(format!(
                    "over {END_ROWS} lines of remarks follow the table"
                )));
            }

            let found = Outline::of(&frame, has_footer, self.format);
            if !found.agrees_with(outline) {
                pinned.extend(survey.excerpt.witnesses());
                *outline = found;
                continue;
            }
            if self.format.keep_summaries || !outline.summaries.is_empty() {
                return Ok((survey, grid));
            }
            let labels = || frame.rows.iter().map(|&row| frame.label(row));
            outline.summaries.extend(
                survey
                    .summaries
                    .found(|text| labels().filter(|&other| other == text).count() == 1),
            );
            if outline.summaries.is_empty() {
                return Ok((survey, grid));
            }
        }
        bail!(NotStreamed(
            "its rows differ too much to tell its layout from some of them".into()
        ))
    }

    fn read(&self, outline: &Outline, pinned: &BTreeSet<usize>) -> Result<Survey<R::Sum>> {
        let positions = outline.all_positions(self.picks, self.format)?;
        let mut survey = Survey {
            excerpt: Excerpt::default(),
            census: positions
                .iter()
                .map(|&position| (position, Census::default()))
                .collect(),
            offsets: vec![0],
            sum: Ok(None),
            notes: Notes::default(),
            further_comments: 0,
            tail_line: 0,
            summaries: Search::new(self.picks.variables),
        };
        let mut gatherer = Gatherer {
            outline,
            format: self.format,
            pinned,
            last_pieces: VecDeque::new(),
            has_misfit: false,
            comments: 0,
        };
        let work = |number, grid, notes| Ok(self.examine(outline, &positions, number, grid, notes));
        self.pieces.scan(
            self.reducer.size(),
            self.watch,
            work,
            |found: Found<R::Sum>| {
                let Found {
                    number,
                    grid,
                    lines,
                    first_misfit,
                    comments,
                    census,
                    candidates,
                    sum,
                    notes,
                } = found;
                let piece = Held {
                    grid,
                    lines,
                    offset: survey.offsets[number],
                };
                survey.offsets.push(piece.offset + piece.lines.len());
                let mut witnesses = Vec::from_iter(first_misfit.filter(|_| !gatherer.has_misfit));
                gatherer.has_misfit |= first_misfit.is_some();
                for ((_, total), own) in survey.census.iter_mut().zip(&census) {
                    witnesses.extend(total.add(own).into_iter().map(|row| piece.lines[row]));
                }
                gatherer.gather(piece, number, &witnesses, &comments, &mut survey.excerpt)?;
                survey.summaries.add(candidates);
                add_notes(&mut survey.notes, notes);
                if let Ok(total) = &mut survey.sum
                    && let Err(error) = sum.and_then(|sum| self.reducer.add(total, sum))
                {
                    survey.sum = Err(error);
                }
                Ok(())
            },
        )?;
        gatherer.finish(&mut survey)?;
        Ok(survey)
    }

    fn examine(
        &self,
        outline: &Outline,
        positions: &[usize],
        number: usize,
        grid: Grid,
        notes: Notes,
    ) -> Found<R::Sum> {
        let frame = outline.frame(&grid, self.format);
        let view = View::of_rows(&frame);
        let (block, census) = outline::read(&view, self.picks, positions, self.format);
        let lines: Vec<usize> = frame.rows.iter().map(|row| row.line()).collect();
        let mut comments = Vec::new();
        if lines.len() < grid.rows().count() {
            let is_later_comment =
                |row: &_| outline.is_comment(*row, self.format) && !outline.is_above(*row);
            comments.extend(grid.rows().filter(is_later_comment).map(|row| row.line()));
        }
        let (candidates, sum) = match &block {
            Some(block) => (
                Candidates::of(block, self.picks.variables, &lines, |row| view.label(row)),
                self.reducer.sum(block, 0),
            ),
            None => (
                Candidates::default(),
                Err(NotStreamed("complex numbers cannot be read in blocks".into()).into()),
            ),
        };
        let first_misfit = frame
            .rows
            .iter()
            .find(|&&row| outline.is_misfit(row))
            .map(|row| row.line());
        Found {
            number,
            grid,
            lines,
            first_misfit,
            comments,
            census,
            candidates,
            sum,
            notes,
        }
    }
}

/// A piece that may yet give rows to the excerpt.
struct Held {
    grid: Grid,
    /// The line of each row of data.
    lines: Vec<usize>,
    /// The number of those before it.
    offset: usize,
}

impl Held {
    /// The number of rows of data before a `line`.
    fn ordinal(&self, line: usize) -> usize {
        self.offset + self.lines.partition_point(|&other| other < line)
    }
}

/// Picks the rows of the excerpt from each piece in turn.
struct Gatherer<'a> {
    outline: &'a Outline,
    format: &'a Format,
    pinned: &'a BTreeSet<usize>,
    /// As few as hold the last rows.
    last_pieces: VecDeque<Held>,
    has_misfit: bool,
    /// The number of comments below the first row of data.
    comments: usize,
}

impl Gatherer<'_> {
    /// `witnesses` and `comments` are lines of the `piece`.
    fn gather(
        &mut self,
        piece: Held,
        number: usize,
        witnesses: &[usize],
        comments: &[usize],
        excerpt: &mut Excerpt,
    ) -> Result<()> {
        let mut wanted: Vec<(usize, Reason)> = Vec::new();
        wanted.extend(
            witnesses
                .iter()
                .chain(self.pinned)
                .map(|&line| (line, Reason::Witness)),
        );
        let first = piece.lines.first().filter(|_| Excerpt::is_spaced(number));
        wanted.extend(first.map(|&line| (line, Reason::Spaced)));
        let listed = comments
            .iter()
            .take(COMMENTS_KEPT.saturating_sub(self.comments));
        let head = piece
            .lines
            .iter()
            .take(END_ROWS.saturating_sub(piece.offset));
        wanted.extend(listed.chain(head).map(|&line| (line, Reason::Layout)));
        let above = piece
            .grid
            .rows()
            .take_while(|&row| self.outline.is_above(row));
        wanted.extend(above.map(|row| (row.line(), Reason::Layout)));
        for (line, reason) in wanted {
            if let Some(row) = piece.grid.row_on(line) {
                excerpt.keep(row, piece.ordinal(line), reason)?;
            }
        }
        self.comments += comments.len();

        self.last_pieces.push_back(piece);
        let rows_after_first = |pieces: &VecDeque<Held>| -> usize {
            pieces
                .iter()
                .skip(1)
                .map(|piece| piece.grid.rows().len())
                .sum()
        };
        while rows_after_first(&self.last_pieces) >= END_ROWS {
            self.last_pieces.pop_front();
        }
        Ok(())
    }

    /// Adds the last rows of the file.
    fn finish<S>(self, survey: &mut Survey<S>) -> Result<()> {
        let pieces = self.last_pieces.iter();
        let rows = pieces.flat_map(|piece| piece.grid.rows().map(move |row| (piece, row)));
        for (piece, row) in rows.rev().take(END_ROWS) {
            survey
                .excerpt
                .keep(row, piece.ordinal(row.line()), Reason::Layout)?;
            survey.tail_line = row.line();
        }
        let kept = survey
            .excerpt
            .count(|row| self.outline.is_comment(row, self.format) && !self.outline.is_above(row));
        survey.further_comments = self.comments - kept;
        Ok(())
    }
}
