//! Finding the table, its header and its variables.

use super::{
    ROWS, assert_clean, assert_reads_with, assert_refused, body, labelled, lines, plain, read,
    read_with,
};
use crate::clean;
use crate::notes::Notes;
use crate::read::parse;
use crate::settings::{Cleaning, Content, Format};

#[test]
fn titles_comments_blank_rows_and_footers() {
    assert!(assert_clean(format!("Survey of 2024\nSamples: 6\n\n{}", plain())).contains("2 lines"));
    assert_clean(format!("Survey,,\n,,\n{},,\nSource: a lab,,\n", plain()));
    assert_clean(format!(
        "# made by hand, twice\n{}",
        plain().replace("\n2.25", "\n\n# 9,9,9\n2.25")
    ));
    assert_clean(format!("# a b c\n{}", body(" ")));
    assert_clean(plain().replace('\n', ",,\n"));
    assert_clean(format!("a,b,c\n{}", body(",").replace('\n', ",\n")));
    assert!(
        assert_clean(labelled("name,a,b,c", |at| format!("s{at}")) + "Total,12,2.875,20970.75\n")
            .contains("totals: 8")
    );

    let with_two = format!("a,b,c\nleft,middle,right\n{}", body(","));
    assert_refused(with_two.clone(), &["lines 1 and 2", "--header"]);
    assert_reads_with(
        with_two,
        Format {
            header: Some(1),
            ..Default::default()
        },
        ["a", "b", "c"],
    );
}

#[test]
fn headers_that_are_absent_numeric_repeated_or_doubtful() {
    let with_header = |header: &str, names| {
        assert_reads_with(format!("{header}{}", body(",")), Format::default(), names)
    };
    assert!(with_header("", ["V1", "V2", "V3"]).contains("no header"));
    with_header("2019,2020,2021\n", ["2019", "2020", "2021"]);
    with_header("0,1,2\n", ["0", "1", "2"]);
    with_header("\"1.5\",\"0.5\",\"900\"\n", ["1.5", "0.5", "900"]);
    with_header("a,2020,2021\n", ["a", "2020", "2021"]);
    assert!(with_header("x,x,x.1\n", ["x", "x.2", "x.1"]).contains("repeated"));
    with_header("温度,\"b, c\",'=1+1\n", ["温度", "b, c", "=1+1"]);

    let doubtful = format!("900,700,800.5\n{}", body(","));
    assert_refused(doubtful.clone(), &["--header 1", "--no-header"]);
    assert_reads_with(
        doubtful.clone(),
        Format {
            header: Some(1),
            ..Default::default()
        },
        ["900", "700", "800.5"],
    );
    assert_eq!(
        read_with(
            doubtful,
            &Format {
                no_header: true,
                ..Default::default()
            },
            &Cleaning::default()
        )
        .unwrap()
        .0
        .values
        .shape()
        .0,
        7
    );
    assert_refused("1,2,3,4\n2,2,5,1\n4,3,1,1\n5,1,2,2\n", &["--header 1"]);
    assert_refused(body(",").replacen("1.5", "oops", 1), &["line 1", "oops"]);
}

#[test]
fn row_names_and_identifiers_are_left_out_and_named() {
    for header in [
        "\"\",\"a\",\"b\",\"c\"",
        "\"a\",\"b\",\"c\"",
        ",a,b,c",
        "Unnamed: 0,a,b,c",
        "ID,a,b,c",
        "subject_id,a,b,c",
        "year,a,b,c",
    ] {
        assert!(
            assert_clean(labelled(header, |at| (2000 + 3 * at).to_string())).contains("left out"),
            "{header}"
        );
    }
    assert!(
        assert_clean(labelled("when,a,b,c", |at| format!("2024-01-0{}", at + 1)))
            .contains("\"when\"")
    );
    assert_clean(labelled("a,b,c", |at| format!("row {at}")));
    assert_clean(labelled("tag,a,b,c", |at| format!("#{at}")));
    assert_reads_with(
        labelled(",0,1,2", |at| at.to_string()),
        Format::default(),
        ["0", "1", "2"],
    );
    assert!(
        assert_clean(format!("a,b,c,kind\n{}", body(",").replace('\n', ",red\n")))
            .contains("\"kind\"")
    );
    // A measurement stays, whatever its name ends in.
    assert_eq!(
        read(labelled("acid,a,b,c", |at| (at * at % 5).to_string()))
            .unwrap()
            .0
            .names
            .len(),
        4
    );
}

#[test]
fn choosing_columns_and_transposing() {
    let wide = format!(
        "x,c,a,b\n{}",
        lines(|at, [a, b, c]| format!(
            "{},{c},{a},{b}",
            if at == 2 {
                "oops".into()
            } else {
                at.to_string()
            }
        ))
    );
    let list = |text: &str| vec![text.to_owned()];
    assert_reads_with(
        wide.clone(),
        Format {
            columns: list("a,b,c"),
            ..Default::default()
        },
        ["a", "b", "c"],
    );
    assert_reads_with(
        wide.clone(),
        Format {
            columns: list("3-4,1-2"),
            drop: list("x"),
            ..Default::default()
        },
        ["a", "b", "c"],
    );
    let unknown = read_with(
        wide,
        &Format {
            drop: list("y"),
            ..Default::default()
        },
        &Cleaning::default(),
    );
    assert!(unknown.err().unwrap().contains("no column \"y\""));

    let rows: String = ["a", "b", "c"]
        .iter()
        .enumerate()
        .map(|(j, name)| format!("{name},{}\n", ROWS.map(|row| row[j].to_string()).join(",")))
        .collect();
    for header in [
        "gene,s1,s2,s3,s4,s5,s6\n",
        "s1,s2,s3,s4,s5,s6\n",
        ",0,1,2,3,4,5\n",
        "",
    ] {
        assert_reads_with(
            format!("{header}{rows}"),
            Format {
                transpose: true,
                ..Default::default()
            },
            ["a", "b", "c"],
        );
    }
}

#[test]
fn square_matrices() {
    let matrix = |text: &str| {
        let format = Format::default();
        let mut notes = Notes::default();
        let table = parse(text.into(), &format, Content::Matrix, &mut notes)
            .and_then(|table| clean::matrix(table, &format, false, &mut notes));
        table
            .map(|table| (table.names.join(" "), table.values[(1, 0)]))
            .map_err(|error| error.to_string())
    };
    let forms = [
        ("2,0.5\n0.5,1", "V1 V2"),
        ("a,b\n2,0.5\n0.5,1", "a b"),
        (",a,b\na,2,0.5\nb,0.5,1", "a b"),
        ("a b\na 2 0.5\nb 0.5 1", "a b"),
        (",7,9\n7,2,0.5\n9,0.5,1", "7 9"),
        ("0,1\n2,0.5\n0.5,1", "0 1"),
    ];
    for (text, names) in forms {
        assert_eq!(matrix(text), Ok((names.to_owned(), 0.5)), "{text}");
    }
    assert!(
        matrix(&plain())
            .unwrap_err()
            .contains("6 rows and 3 columns")
    );
    assert!(
        matrix(",a,b\nb,0.5,1\na,2,0.5")
            .unwrap_err()
            .contains("same order")
    );
    assert!(
        read(",a,b\na,2,0.5\nb,0.5,1")
            .unwrap()
            .1
            .contains("--input covariance")
    );
}
