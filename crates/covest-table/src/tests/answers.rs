//! Answers in words.

use super::{read, read_with};
use crate::scale::Scale;
use crate::settings::{Cleaning, Format, Grouping};
use crate::table::Table;

const CODES: [[usize; 3]; 8] = [
    [1, 2, 3],
    [3, 3, 1],
    [2, 1, 1],
    [2, 3, 2],
    [1, 1, 2],
    [3, 2, 3],
    [1, 3, 3],
    [2, 2, 1],
];
const OFTEN: [&str; 3] = ["never", "sometimes", "often"];

/// `CODES`, with the words of a scale for each column.
fn written(scales: [[&str; 3]; 3], delimiter: &str) -> String {
    let mut text = ["Q1", "Q2", "Q3"].join(delimiter) + "\n";
    for row in CODES {
        text += &[0, 1, 2].map(|j| scales[j][row[j] - 1]).join(delimiter);
        text += "\n";
    }
    text
}

fn levels(lists: &[&str]) -> Format {
    Format {
        levels: lists.iter().map(|list| list.parse().unwrap()).collect(),
        ..Format::default()
    }
}

fn read_as(bytes: impl Into<Vec<u8>>, format: &Format) -> Result<(Table, String), String> {
    read_with(bytes, format, &Cleaning::default())
}

#[track_caller]
fn assert_codes(bytes: impl Into<Vec<u8>>, format: &Format) -> Table {
    let (table, _) = read_as(bytes, format).unwrap();
    let expected: Vec<f64> = (0..24).map(|at| CODES[at % 8][at / 8] as f64).collect();
    assert_eq!(table.values.as_slice(), expected);
    table
}

#[test]
fn each_word_is_its_place_on_the_scale_however_it_is_typed() {
    let format = levels(&["Never, don't often ,très souvent"]);
    let plain = ["never", "don't often", "très souvent"];
    let typed = ["NEVER ", "Don’t\u{a0}often", "TRÈS  SOUVENT"];
    for delimiter in [",", ";", "\t"] {
        let text = written([plain, typed, plain], delimiter).replace('\n', "\r\n");
        assert_codes(encoding_rs::WINDOWS_1252.encode(&text).0, &format);
        assert_codes(format!("\u{feff}{text}"), &format);
    }
}

#[test]
fn each_column_has_the_scale_that_fits_it() {
    let pain = ["None", "sometimes", "severe"];
    let ends = ["low", "2", "high"];
    let format = levels(&[
        "never,rarely,sometimes,often",
        "never,sometimes,often",
        "none,sometimes,severe",
        "low,2,high",
    ]);
    assert_codes(written([OFTEN, pain, ends], ","), &format);
}

#[test]
fn groups_and_covariates_keep_their_words() {
    let mut text = String::new();
    for (at, line) in written([OFTEN; 3], ",").lines().enumerate() {
        let own = if at == 0 { "smokes" } else { OFTEN[at % 2] };
        text += &format!("{line},{own}\n");
    }
    let mut format = levels(&["never,sometimes,often"]);
    format.adjust = vec!["smokes".to_owned()];
    let table = assert_codes(&*text, &format);
    assert_eq!(table.covariates[0].level_count(), Some(2));
    format.adjust.clear();
    format.grouping = Some(Grouping::Column("smokes".to_owned()));
    let table = assert_codes(text, &format);
    assert_eq!(table.group_names, ["sometimes", "never"]);
}

#[test]
fn what_is_not_on_the_scale_is_named() {
    let mut format = levels(&["never,sometimes,often"]);
    for stray in ["offen", "2"] {
        let text = written([OFTEN; 3], ",") + &format!("never,{stray},often\n");
        let error = read_as(&*text, &format).err().unwrap();
        assert!(error.contains("line 10") && error.contains("add it to --levels"));
        format.na = vec![stray.to_uppercase()];
        assert_codes(text, &format);
    }
    let (_, said) = read_as(super::plain(), &format).unwrap();
    assert!(said.contains("--levels had no effect"), "{said}");
    for list in ["never", "never,,often", "no,No"] {
        assert!(list.parse::<Scale>().is_err());
    }
}

#[test]
fn the_refusal_has_the_flag_with_the_words_that_were_found() {
    for (scale, flag) in [
        (OFTEN, r#"--levels "never,sometimes,often", if"#),
        (["None", "Mild", "Severe"], r#""None,Mild,Severe", if"#),
        (["nie", "manchmal", "oft"], r#""manchmal,nie,oft", once"#),
        (
            ["no", "yes, a bit", "yes, much"],
            r#""no|yes, a bit|yes, much""#,
        ),
        (["no", "yes", "Don't know"], r#""no,yes" --na "Don't know""#),
        (["$(a)", "b's", "c"], r"--levels '$(a),b'\''s,c'"),
    ] {
        let bare = written([scale; 3], ";");
        let numbered = bare.lines().zip(0..).map(|(line, at)| match at {
            0 => format!("id;{line}\n"),
            _ => format!("{at};{line}\n"),
        });
        for text in [numbered.collect(), bare.clone()] {
            let error = read(text).err().unwrap();
            assert!(error.contains(flag), "{error}");
        }
    }
}
