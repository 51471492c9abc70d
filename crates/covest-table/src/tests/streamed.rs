//! A table that is read in pieces gives what it gives in memory: the same numbers, the same notes
//! and the same errors.

use anyhow::Result;

use super::gzip;
use crate::files::{Files, Part};
use crate::notes::Notes;
use crate::read::load;
use crate::reducer::{NotStreamed, Reducer};
use crate::settings::{Content, Format};
use crate::stream::{PieceSize, survey_in_pieces_of};
use crate::table::{Table, Values};

/// Many times what an excerpt keeps of each end.
const ROWS: usize = 3_000;

/// Collects the rows of so many variables, as text, so that NaN equals NaN.
struct Collector(usize);

fn rows_of(values: &Values, variables: usize) -> Vec<String> {
    let row = |i| {
        format!(
            "{:?}",
            (0..variables).map(|j| values[(i, j)]).collect::<Vec<_>>()
        )
    };
    (0..values.shape().0).map(row).collect()
}

impl Reducer for Collector {
    type Sum = Vec<String>;

    fn size(&self) -> usize {
        0
    }

    fn sum(&self, block: &Values, _: usize) -> Result<Vec<String>> {
        Ok(rows_of(block, self.0))
    }

    fn merge(&self, earlier: &mut Vec<String>, later: Vec<String>) -> Result<()> {
        earlier.extend(later);
        Ok(())
    }
}

/// The names, the rows and all that was said, or else the error.
type Reading = Result<(Vec<String>, Vec<String>, Vec<String>), String>;

fn reading(found: Result<(Table, Vec<String>)>, notes: Notes) -> Reading {
    let (table, rows) = found.map_err(|error| format!("{error:#}"))?;
    let mut said = [notes.notes, notes.warnings, notes.format].concat();
    said.sort();
    Ok((table.names, rows, said))
}

fn files(parts: &[Vec<u8>]) -> Files {
    let part = |(bytes, number): (&Vec<u8>, usize)| Part {
        name: format!("part {number}"),
        stored: bytes.clone().into(),
    };
    Files {
        parts: parts.iter().zip(1..).map(part).collect(),
        paths: Vec::new(),
        piped: Vec::new(),
    }
}

/// `None` if the table says that it cannot be read so.
fn in_pieces(files: &Files, format: &Format, rows: usize) -> Option<Reading> {
    let mut notes = Notes::default();
    let size = PieceSize { cells: 0, rows };
    let collector = |table: &Table| Collector(table.names.len());
    let found = survey_in_pieces_of(size, files, format, collector, &|_| true, &mut notes)
        .and_then(|found| {
            let rows = found.sum?;
            assert_eq!(
                found.tall.reduce(&collector(&found.table), &|_| true)?,
                rows
            );
            Ok((found.table, rows))
        });
    let is_refused = found.as_ref().is_err_and(|error| error.is::<NotStreamed>());
    (!is_refused).then(|| reading(found, notes))
}

fn whole(files: &Files, format: &Format) -> Reading {
    let mut notes = Notes::default();
    let found = load(files, format, Content::Samples, &mut notes).map(|table| {
        let rows = rows_of(&table.values, table.names.len());
        (table, rows)
    });
    reading(found, notes)
}

/// The other tests pass each of their small files through this.
pub(super) fn check_if_it_streams(bytes: &[u8], format: &Format) {
    let files = files(&[bytes.to_vec()]);
    if let (Ok(expected), Some(found)) = (whole(&files, format), in_pieces(&files, format, 1_000)) {
        assert_eq!(found, Ok(expected), "{}", String::from_utf8_lossy(bytes));
    }
}

/// Gives the reading, which must be the same for pieces of any size.
#[track_caller]
fn same_with(parts: &[Vec<u8>], format: &Format) -> Reading {
    let files = files(parts);
    let expected = whole(&files, format);
    for rows in [37, 400] {
        let found = in_pieces(&files, format, rows).expect("it can be read in pieces");
        let brief = |reading: &Reading| {
            reading
                .clone()
                .map(|(names, rows, said)| (names, rows.len(), said))
        };
        assert_eq!(brief(&found), brief(&expected));
        assert!(found == expected);
    }
    expected
}

#[track_caller]
fn same(text: impl Into<Vec<u8>>) -> Reading {
    same_with(&[text.into()], &Format::default())
}

fn value(row: usize, column: usize) -> f64 {
    ((row * row * (column + 3)) % 1_009) as f64 / 8.0
}

fn numbers(row: usize) -> String {
    format!("{},{},{}", value(row, 0), value(row, 1), value(row, 2))
}

fn table(header: &str, line: impl Fn(usize) -> String) -> String {
    let lines: Vec<String> = (0..ROWS).map(line).collect();
    format!("{header}\n{}\n", lines.join("\n"))
}

/// The plain table, with another line for one row that no excerpt has by chance.
fn but(line: &str) -> String {
    table("a,b,c", |row| {
        if row == 1_801 {
            line.to_owned()
        } else {
            numbers(row)
        }
    })
}

#[test]
fn dialects_and_wrappings_are_read_alike() {
    let plain = but("1,2,3");
    assert_eq!(same(plain.clone()).unwrap().1.len(), ROWS);
    same(gzip(plain.as_bytes())).unwrap();
    same(plain.replace('\n', "\r\n")).unwrap();
    same(plain.replace('\n', "\r\r\n")).unwrap();
    same(plain.replace(',', " ")).unwrap();
    same(format!(
        "\u{feff}sep=;\n{}",
        plain.replace(',', ";").replace('.', ",")
    ))
    .unwrap();
    // The first row is of zeros, and so could be names.
    let headless: Vec<String> = (100..ROWS).map(numbers).collect();
    same(headless.join("\n")).unwrap();
    same(
        but("1,2,3")
            .into_bytes()
            .into_iter()
            .chain(*b"Quelle: M\xfcller\n")
            .collect::<Vec<u8>>(),
    )
    .unwrap();

    // Only rows far from both ends show the decimal mark.
    let whole_numbers = |row: usize| {
        format!(
            "{};{}{}",
            row % 7,
            row % 5,
            if row == 1_801 { ",5" } else { "" }
        )
    };
    assert!(same(table("a;b", whole_numbers)).unwrap().1[1_801].contains("1.5"));

    let remark = |row: usize| {
        [
            "\"two\nlines, \"\"quoted\"\"\"",
            "5\" pipe",
            "\"\"",
            "\"plain\"",
        ][row % 4]
    };
    same(table("remark,a,b,c", |row| {
        format!("{},{}", remark(row), numbers(row))
    }))
    .unwrap();
}

#[test]
fn titles_comments_footers_and_totals_are_skipped_alike() {
    let commented = table("A title\n\n# made today\na,b,c\nmg,kg,ml", |row| {
        match row % 100 {
            50 => format!("# a break\n\n{}", numbers(row)),
            _ => numbers(row),
        }
    });
    assert_eq!(
        same(commented + "Source: a survey\n").unwrap().1.len(),
        ROWS
    );

    let sums = |rows: std::ops::Range<usize>| {
        [0, 1, 2]
            .map(|column| {
                rows.clone()
                    .map(|row| value(row, column))
                    .sum::<f64>()
                    .to_string()
            })
            .join(",")
    };
    let labelled = table("name,a,b,c", |row| format!("n{row},{}", numbers(row)));
    for label in ["Total", "Summe", ""] {
        let found = same(format!("{labelled}{label},{}\n", sums(0..ROWS)));
        assert_eq!(found.unwrap().1.len(), ROWS);
    }
    let in_sections = table("name,a,b,c", |row| match row % 1_000 {
        999 => format!(
            "n,{}\nNorth total,{}",
            numbers(row),
            sums(row - 999..row + 1)
        ),
        _ => format!("n,{}", numbers(row)),
    });
    assert_eq!(same(in_sections).unwrap().1.len(), ROWS);
}

#[test]
fn an_odd_cell_anywhere_gives_the_same_error_or_the_same_gap() {
    for line in ["1,oops,3", "1,2,inf", "1,2", "1,2,3,4", "1,\"2,5\",3"] {
        assert!(same(but(line)).unwrap_err().contains("line 1803"), "{line}");
    }
    for line in ["1,,3", "NA, 2 ,\"3\"", "$1,(2),3e2"] {
        same(but(line)).unwrap();
    }
    let codes = Format {
        na: vec!["-99".into(), "?".into()],
        ..Format::default()
    };
    assert!(
        same_with(&[but("-99.0,?,3").into()], &codes).unwrap().1[1_801].starts_with("[NaN, NaN")
    );

    let per_cents = table("a,b", |row| {
        format!(
            "{},{}{}",
            value(row, 0),
            40 + row % 9,
            if row == 1_801 { "" } else { "%" }
        )
    });
    assert!(same(per_cents).unwrap_err().contains("mixes per cents"));
}

#[test]
fn columns_get_the_roles_that_all_their_rows_give_them() {
    let names = |header: &str, first: &dyn Fn(usize) -> String| {
        same(table(header, |row| {
            format!("{},{}", first(row), numbers(row))
        }))
        .unwrap()
        .0
        .concat()
    };
    assert_eq!(names("k,a,b,c", &|row| row.to_string()), "abc");
    assert_eq!(names("k,a,b,c", &|row| (row % 2_000).to_string()), "kabc");
    assert_eq!(
        names("k,a,b,c", &|row| if row < 1_000 {
            String::new()
        } else {
            "word".into()
        }),
        "abc"
    );
    assert_eq!(
        names("k,a,b,c", &|row| if row < 1_000 {
            "1.5".into()
        } else {
            "word".into()
        }),
        "abc"
    );
    assert_eq!(
        names("subject,a,b,c", &|row| (row / 700).to_string()),
        "abc"
    );

    let late = table("a,b,c,", |row| {
        format!("{},{}", numbers(row), if row == 1_801 { "0.5" } else { "" })
    });
    assert_eq!(same(late).unwrap().0, ["a", "b", "c", "V4"]);
}

#[test]
fn several_files_are_one_table() {
    let plain = but("1,2,3").into_bytes();
    let reversed = table("c;b;a", |row| {
        [2, 1, 0]
            .map(|column| value(row, column).to_string())
            .join(";")
            .replace('.', ",")
    });
    let parts = [
        b"a,b,c\n".to_vec(),
        plain.clone(),
        gzip(reversed.as_bytes()),
        Vec::new(),
    ];
    let (_, rows, _) = same_with(&parts, &Format::default()).unwrap();
    assert_eq!((rows.len(), &rows[ROWS + 5]), (2 * ROWS, &rows[5]));

    let error = |second: String| {
        same_with(&[plain.clone(), second.into()], &Format::default()).unwrap_err()
    };
    assert!(error(but("1,oops,3")).starts_with("part 2, line 1803"));
    assert!(error(table("a,b,d", numbers)).contains("lacks \"c\""));
    assert!(error(table("a,b,c,d", |row| numbers(row) + ",1")).contains("also has \"d\""));
}
