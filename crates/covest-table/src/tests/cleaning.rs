//! Gaps, constant columns and bad cells.

use super::{assert_clean, assert_reads_with, assert_refused, body, plain, read_with};
use crate::settings::{Cleaning, Format, Missing};

#[test]
fn missing_values_and_constant_columns() {
    for mark in ["", "NA", "na", "NaN", "#N/A", "NULL"] {
        assert!(
            assert_clean(plain().replace("\n2.25", &format!("\n{mark},7,8\n2.25")))
                .contains("dropped 1 row of 7"),
            "{mark}"
        );
    }
    assert_reads_with(
        plain() + "1,-999,2\n",
        Format {
            na: vec!["-999".into()],
            ..Default::default()
        },
        ["a", "b", "c"],
    );
    let gappy = plain() + &"1,,2\n".repeat(7);
    assert_refused(
        gappy.clone(),
        &["7 of 13", "--missing pairwise", "\"b\" has 7"],
    );
    let rows = |missing| {
        read_with(
            gappy.clone(),
            &Format::default(),
            &Cleaning {
                missing: Some(missing),
                ..Default::default()
            },
        )
        .unwrap()
        .0
        .values
        .shape()
        .0
    };
    assert_eq!((rows(Missing::Complete), rows(Missing::Pairwise)), (6, 13));
    assert!(
        assert_clean(format!(
            "a,b,c,flat,void\n{}",
            body(",").replace('\n', ",0.1,NA\n")
        ))
        .contains("\"flat\", \"void\"")
    );
}

#[test]
fn faults_name_their_line_and_column() {
    assert_refused(
        plain().replace("1.75", "oops"),
        &["line 4", "column 2", "\"b\"", "oops"],
    );
    assert_refused(plain().replace("2.25", "oops"), &["line 3", "\"a\""]);
    assert_refused(plain().replace("1.75", "inf"), &["line 4", "infinite"]);
    assert_refused(plain().replace(",1.75", ""), &["line 4", "2 cells"]);
    assert_refused(plain().replace("1.75", "1,75"), &["line 4", "4 cells"]);
    assert_refused(plain().replace("a,b,c", "a,b"), &["line 1", "2 names"]);
    assert_refused(plain().replace("640", "\"640"), &["line 6", "never closed"]);
    assert_refused("", &["empty"]);
    assert_refused("a,b\n", &["no row of numbers"]);
    assert_refused("a,b\n1,2\n", &["only one row"]);
    assert_refused("1,".repeat(1_000_001), &["million"]);
}
