//! What programs add to a table, and labels that read as numbers.

use super::{
    ROWS, assert_clean, assert_reads_with, assert_refused, labelled, lines, plain, read, read_with,
};
use crate::settings::{Cleaning, Format};

/// The names that are kept of twelve rows whose first column has distinct whole numbers.
fn kept(header: &str) -> Vec<String> {
    let row = |at: usize| {
        let others = (1..header.split(',').count()).map(|j| format!(",{}", at * at * j % 7));
        format!("{}{}\n", 1 + at * 5 % 17, others.collect::<String>())
    };
    let rows: String = (0..12).map(row).collect();
    read(format!("{header}\n{rows}")).unwrap().0.names
}

#[test]
fn a_made_up_name_marks_an_index_unless_it_is_one_of_a_series() {
    for name in ["...1", "X", "X.1", "X1", "V1", "level_0", "Column1", "_c0"] {
        assert_eq!(kept(&format!("{name},a,b")), ["a", "b"]);
    }
    assert_eq!(kept("...1,a,...3,...4"), ["a", "...3", "...4"]);
    assert_eq!(kept("X,X1,X2"), ["X1", "X2"]);
    assert_eq!(kept("level_0,level_1,a,b"), ["a", "b"]);
    for header in [
        "X,Y,Z",
        "V1,V2,a",
        "...1,...2,...3",
        "level_0,level_1,level_2",
    ] {
        assert_eq!(kept(header).join(","), header);
    }
    assert_reads_with(
        plain().replacen('a', "X", 1),
        Format::default(),
        ["X", "b", "c"],
    );
}

#[test]
fn a_survey_tool_is_known_by_its_names() {
    for own in [
        "Progress,Duration (in seconds),ResponseId",
        "Progress,Duration__in_seconds_,UserLanguage",
        "lastpage,startlanguage,seed",
    ] {
        assert_eq!(kept(&format!("{own},a,b")), ["a", "b"]);
    }
    assert_eq!(kept("a,Status,Progress,Finished").len(), 4);

    let names = "Status,Progress,ResponseId,a,b,c\nType,Progress,Response ID,How?,Why?,When?";
    assert_clean(labelled(names, |at| format!("0,{},R_{at}", 90 + at)));
}

#[test]
fn a_filter_is_left_out_with_a_warning_if_it_excludes_any_case() {
    for (selected, is_warned) in [(6, false), (4, true)] {
        let flag = |at: usize| u8::from(at < selected).to_string();
        let said = assert_clean(labelled("filter_$,a,b,c", flag));
        assert_eq!(said.contains("only some cases"), is_warned, "{said}");
    }
}

#[test]
fn one_label_that_reads_as_a_number_decides_nothing() {
    for odd in ["148j", "6e724", "\"2,5\"", "\"1,234\"", "1-2i", "inf"] {
        let or_odd = |at: usize, usual: String| if at == 3 { odd.to_owned() } else { usual };
        let first = labelled("tag,a,b,c", |at| or_odd(at, format!("{at}kx")));
        let remark = |at| or_odd(at, "shady".to_owned());
        let last = lines(|at, cells| format!("{},{}", cells.join(","), remark(at)));
        for text in [first, format!("a,b,c,remark\n{last}")] {
            assert_clean(&*text);
            assert!(read(text).unwrap().0.imaginary.is_none(), "{odd}");
        }
    }
}

#[test]
fn only_the_columns_that_are_used_decide_the_decimal_mark() {
    // Under a decimal comma, these variables would be a thousand times as large.
    let id = |at: usize| ["1", "2", "3", "\"3,5\"", "4", "5", "6", "7"][at];
    let row = |at: usize| format!("{},1.25{at},3.{}00\n", id(at), at * at % 7);
    let rows: String = (0..8).map(row).collect();
    for (name, drop) in [("id", None), ("plot", Some("plot".to_owned()))] {
        let format = Format {
            drop: drop.into_iter().collect(),
            ..Format::default()
        };
        let text = format!("{name},a,b\n{rows}");
        let (table, _) = read_with(text, &format, &Cleaning::default()).unwrap();
        assert_eq!(table.values[(1, 0)], 1.251);
    }
}

#[test]
fn a_lone_complex_number_is_a_slip() {
    assert_refused(
        plain().replace("980.25", "980j"),
        &["line 3", "only complex"],
    );
}

#[test]
fn the_gaps_of_statistics_packages_are_gaps() {
    for mark in [".", ".a", ".Z", "#NULL!", "#NV"] {
        let said = assert_clean(format!("{}{mark},2,3\n1,{mark},5\n", plain()));
        assert!(said.contains("dropped 2 rows of 8"), "{mark}: {said}");
    }
}

#[test]
fn numbers_may_name_both_the_rows_and_the_columns() {
    let names = ["2.125", "0.625", "1500.5"];
    let rows = |corner: &str| {
        let header = format!("{corner}{}", names.join(","));
        labelled(&header, |at| (70 * at % 101).to_string())
    };
    assert_refused(rows(","), &["--header 1", "--no-header"]);
    // R quotes the corner, or leaves it out.
    for corner in ["\"\",", ""] {
        assert_reads_with(rows(corner), Format::default(), names);
    }
}

#[test]
fn a_workbook_declares_the_totals_of_its_tables() {
    let bytes = &include_bytes!("files/totals.xlsx")[..];
    assert!(assert_clean(bytes).contains("row 8, the totals of the table \"Plots\""));
    let rows = |format: Format| {
        let (table, _) = read_with(bytes, &format, &Cleaning::default()).unwrap();
        table.values.shape().0
    };
    let keeps = Format {
        keep_summaries: true,
        ..Format::default()
    };
    let other_sheet = Format {
        sheet: Some("more".to_owned()),
        ..Format::default()
    };
    assert_eq!(rows(keeps), ROWS.len() + 1);
    assert_eq!(rows(other_sheet), ROWS.len() + 2);
}

#[test]
fn pandas_declares_its_index_and_its_periods() {
    let said = assert_clean(include_bytes!("files/indexed.parquet"));
    assert!(said.contains("keeps it): \"sown\", \"plot\""), "{said}");
    assert!(said.contains("as text: \"is_wet\""), "{said}");
}
