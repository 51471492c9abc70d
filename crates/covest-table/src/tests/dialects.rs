//! Random tables, written in every text dialect, are read back equal.

use proptest::prelude::*;
use proptest::sample::select;

use super::{gzip, read};

const NAMES: [&str; 8] = [
    "height",
    "stem girth",
    "größe",
    "pH (soil)",
    "dose; total",
    "x,y",
    "温度",
    "yield 2",
];

#[derive(Clone, Debug)]
struct Dialect {
    delimiter: &'static str,
    has_decimal_comma: bool,
    line_end: &'static str,
    quotes_names: bool,
    /// The header of a column of labels, if there is one. `None` inside is R's, which has no cell
    /// for it.
    labels: Option<Option<&'static str>>,
    preamble: &'static str,
    encoding: u8,
    is_zipped: bool,
}

fn dialect() -> impl Strategy<Value = Dialect> {
    let labels = select(vec![
        None,
        Some(None),
        Some(Some("")),
        Some(Some("plot name")),
    ]);
    let preamble = select(vec!["", "# made in 2024, by hand\n", "Survey\n\n"]);
    let punctuation = (
        select(vec![",", ", ", ";", "\t", "|", " ", "   "]),
        any::<bool>(),
        select(vec!["\n", "\r\n", "\r"]),
    );
    (
        punctuation,
        any::<bool>(),
        labels,
        preamble,
        0..4_u8,
        any::<bool>(),
    )
        .prop_map(
            |(
                (delimiter, has_decimal_comma, line_end),
                quotes_names,
                labels,
                preamble,
                encoding,
                is_zipped,
            )| {
                Dialect {
                    delimiter,
                    has_decimal_comma,
                    line_end,
                    quotes_names,
                    labels,
                    preamble,
                    encoding,
                    is_zipped,
                }
            },
        )
}

impl Dialect {
    fn write(&self, names: &[&str], rows: &[Vec<f64>]) -> Vec<u8> {
        let cell = |text: &str, is_quoted: bool| {
            let is_cut = text.contains(&self.delimiter[..1])
                || (text.is_empty() && self.delimiter.starts_with(' '));
            if is_quoted || is_cut {
                format!("\"{text}\"")
            } else {
                text.to_owned()
            }
        };
        let header = self
            .labels
            .flatten()
            .into_iter()
            .chain(names.iter().copied());
        let mut lines = vec![
            header
                .map(|name| cell(name, self.quotes_names))
                .collect::<Vec<_>>(),
        ];
        for (at, row) in rows.iter().enumerate() {
            let label = self
                .labels
                .map(|_| cell(&format!("Plot {}", 7 * at + 3), self.quotes_names));
            let number = |value: &f64| {
                cell(
                    &format!("{value:.2}")
                        .replace('.', if self.has_decimal_comma { "," } else { "." }),
                    false,
                )
            };
            lines.push(label.into_iter().chain(row.iter().map(number)).collect());
        }
        let body: String = lines
            .iter()
            .map(|cells| cells.join(self.delimiter) + "\n")
            .collect();
        let text = (self.preamble.to_owned() + &body).replace('\n', self.line_end);
        let bytes = match self.encoding {
            0 => text.into_bytes(),
            1 => format!("\u{feff}{text}").into_bytes(),
            2 => format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            _ => format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect(),
        };
        if self.is_zipped { gzip(&bytes) } else { bytes }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1_000,
        rng_seed: prop::test_runner::RngSeed::Fixed(3),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_table_is_read_back_equal(
        dialect in dialect(),
        names in prop::sample::subsequence(NAMES.to_vec(), 3..=8),
        cents in prop::collection::vec(prop::array::uniform8(-300_000..300_000_i32), 6..30),
    ) {
        // A space before a quote is padding, and the quote then protects no comma.
        prop_assume!(dialect.delimiter != ", " || !(dialect.has_decimal_comma || names.contains(&"x,y")));
        let rows: Vec<Vec<f64>> =
            cents.iter().map(|row| row[..names.len()].iter().map(|&cents| f64::from(cents) / 100.0).collect()).collect();
        let (table, _) = read(dialect.write(&names, &rows)).map_err(TestCaseError::fail)?;
        prop_assert_eq!(&table.names, &names);
        let expected: Vec<f64> = (0..names.len()).flat_map(|j| rows.iter().map(move |row| row[j])).collect();
        prop_assert_eq!(table.values.as_slice(), expected);
    }
}
