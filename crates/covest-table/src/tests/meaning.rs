//! Rows and columns that are no measurements are left out or named, and those that only look so are
//! kept.

use super::{
    ROWS, assert_clean, assert_reads_with, assert_refused, body, labelled, lines, plain, read,
    read_with,
};
use crate::align::align;
use crate::notes::Notes;
use crate::read::parse;
use crate::settings::{Cleaning, Content, Format, Grouping};

/// Twenty rows of `a` and `b`, after a first column.
fn beside(name: &str, cell: impl Fn(usize) -> String) -> String {
    let row = |at: usize| {
        format!(
            "{},{},{}\n",
            cell(at),
            (at * at % 17) as f64 / 4.0,
            at * at * at % 11
        )
    };
    format!("{name},a,b\n{}", (0..20).map(row).collect::<String>())
}

fn named(at: usize) -> String {
    format!("plot {}", 3 * at)
}

#[test]
fn identifiers_need_both_their_name_and_their_values() {
    let is_kept = |name: &str, cell: &dyn Fn(usize) -> usize| {
        read(beside(name, |at| cell(at).to_string()))
            .unwrap()
            .0
            .names
            .len()
            == 3
    };
    let scattered = |at| 100 + at * 37 % 101;
    for name in [
        "caseid",
        "RespondentNo",
        "subject",
        "HHID",
        "patient_number",
        "SEQN",
    ] {
        assert!(!is_kept(name, &scattered), "{name}");
    }
    for name in ["lipid", "bid", "subject_age", "pid_gain", "cases", "price"] {
        assert!(is_kept(name, &scattered), "{name}");
    }
    assert!(
        !is_kept("participant", &|at| at / 4)
            && !is_kept("when", &|at| 202_001 + at / 12 * 100 + at % 12)
    );
    assert!(
        is_kept("case", &|at| at * at % 3)
            && is_kept("PID", &|at| at % 7)
            && is_kept("price", &|at| 202_001 + 31 * at)
    );
    let with_gap = beside(
        "id",
        |at| if at == 5 { "NA".into() } else { at.to_string() },
    );
    assert_eq!(read(with_gap).unwrap().0.values.shape(), (20, 2));
}

#[test]
fn summaries_are_known_by_their_numbers_in_any_language() {
    let table = labelled("plot,a,b,c", named);
    let sums = "12,2.875,20970.75";
    assert!(assert_clean(format!("{}{sums}\n", plain())).contains("line 8"));
    assert_clean(format!(
        "{table}Mittel,2.000,0.479,3495.125\nStreuung,1.025,1.940,5655.910\n"
    ));
    assert_clean(format!("{table}Mean,2,0.5,3495\nMax,3.5,3.25,15000.75\n"));
    assert_clean(table.replacen('\n', &format!("\nGesamt,{sums}\n"), 1));
    assert_clean(table.replacen("plot 9", "North Total,4.5,2,17181.5\nplot 9", 1));
    assert_clean(labelled("rating,a,b,c", |at| {
        if at < 3 { "Good" } else { "Average" }.into()
    }));
    for last in ["SD", "Total War", ""] {
        assert_clean(labelled("state,a,b,c", |at| {
            if at == 5 { last.into() } else { named(at) }
        }));
    }
    let format = Format {
        keep_summaries: true,
        ..Format::default()
    };
    assert_eq!(
        read_with(
            format!("{table}Total,{sums}\n"),
            &format,
            &Cleaning::default()
        )
        .unwrap()
        .0
        .values
        .shape()
        .0,
        7
    );
}

#[test]
fn units_codes_and_questions_below_the_names() {
    for top in [
        "a,b,c\nkg,m/s,°C",
        "a,b,c\n\n[kg],[m],[s]",
        "# a,b,c\nmg/l,%,cm",
        "# a,b,c\n# (kg),(m),(s)",
    ] {
        assert_clean(format!("{top}\n{}", body(",")));
    }
    let dated = labelled("date,a,b,c", |at| format!("1/{}/2001", at + 1));
    assert_clean(dated.replacen('\n', "\nfactors,0,1,0\ntransform,5,5,2\n", 1));
    let origins = ["duration", "QID1", "QID2", "QID3"]
        .map(|id| format!(r#""{{""ImportId"":""{id}""}}""#))
        .join(",");
    let survey = labelled(
        &format!("Duration,a,b,c\nSeconds,\"One, two?\",Two?,Three?\n{origins}"),
        |at| (at * at % 5).to_string(),
    );
    assert!(assert_clean(survey).contains("Duration"));
    assert_reads_with(
        format!("# Taken after rain.\n{}", body(" ")),
        Format::default(),
        ["V1", "V2", "V3"],
    );
}

#[test]
fn annotations_beside_transposed_samples() {
    let genes = |before: (&str, [&str; 3]), after: (&str, &str)| {
        let row = |j: usize| {
            format!(
                "{}\t{}{}\n",
                before.1[j],
                ROWS.map(|row| row[j].to_string()).join("\t"),
                after.1
            )
        };
        format!(
            "{}\tstart_1\ts2\ts3\ts4\ts5\ts6{}\n{}",
            before.0,
            after.0,
            (0..3).map(row).collect::<String>()
        )
    };
    let format = || Format {
        transpose: true,
        ..Format::default()
    };
    let places = (
        "gene\tChr\tStart\tEnd\tgene_length",
        [
            "a\t1\t90000\t90500\t500",
            "b\t2\t70000\t71000\t1000",
            "c\t7\t50000\t52000\t2000",
        ],
    );
    assert!(
        assert_reads_with(genes(places, ("", "")), format(), ["a", "b", "c"]).contains("\"Start\"")
    );
    assert_reads_with(
        genes(
            ("#OTU ID", ["a", "b", "c"]),
            ("\ttaxonomy", "\tk__A; p__B 2"),
        ),
        format(),
        ["a", "b", "c"],
    );
    let series = format!(
        "!Series_title\t\"A \"quote\n!series_matrix_table_begin\n{}",
        genes(("ID_REF", ["71", "74", "79"]), ("", ""))
    );
    assert_reads_with(
        series.clone() + "!series_matrix_table_end\n",
        format(),
        ["71", "74", "79"],
    );
    assert_refused(series, &["cut short"]);
    let odd = genes(("gene\tscore", ["a\t2", "b\t1", "c\t900"]), ("", ""));
    assert_reads_with(
        odd,
        Format {
            annotations: Some(2),
            ..format()
        },
        ["a", "b", "c"],
    );
}

#[test]
fn codes_for_missing_values() {
    let answers = |code: &'static str| {
        beside("x", move |at| {
            if at == 7 {
                code.into()
            } else {
                (1 + at * 3 % 5).to_string()
            }
        })
    };
    for code in ["-99", "999", "-9", "98", "-1", "999.9"] {
        assert!(
            read(answers(code))
                .unwrap()
                .1
                .contains(&format!("--na {code}")),
            "{code}"
        );
    }
    assert_eq!(
        read(beside("x", |at| (at as i64 * 37 % 101 * 3 - 99).to_string()))
            .unwrap()
            .1,
        ""
    );
    assert_reads_with(
        plain() + "1,-999.00,2\n",
        Format {
            na: vec!["-999".into()],
            ..Format::default()
        },
        ["a", "b", "c"],
    );
}

#[test]
fn other_layouts_are_named() {
    let long = lines(|at, [a, b, _]| format!("{at},left,{a}\n{at},right,{b}"));
    assert_refused(
        format!("unit,side,length\n{long}"),
        &["long", "\"side\"", "pivot"],
    );
    let word = |at: usize| ["never", "at times", "often"][at % 3];
    let answers =
        lines(|at, [a, ..]| format!("{a},{},{},{}", word(at), word(at / 2), word(at * at)));
    assert_refused(format!("age,q1,q2,q3\n{answers}"), &["\"q1\"", "words"]);
    assert_refused(
        beside("share", |at| {
            format!("{}{}", 40 + at * 7 % 13, if at % 2 == 0 { "%" } else { "" })
        }),
        &["per cents"],
    );
}

#[test]
fn triangles_as_papers_print_them() {
    let forms = [
        ",a,b,c\na,1,,\nb,.5,1,\nc,-.25,.1,1",
        "a b c\na 1\nb 0.5 1\nc -0.25 0.1 1",
        ",a,b,c\na,1,0.5,-0.25\nb,,1,0.1\nc,,,1",
        ",a,b,c\na,,0.5,-0.25\nb,0.5,NA,0.1\nc,-0.25,0.1,-",
        "Table 2\nVariable\t1\t2\t3\na\t—\nb\t.50**\t—\nc\t−.25*\t.10\t—\n* p < .05",
        ",a,b\nb,0.5,\nc,-0.25,0.1",
        ";a;b;c\na;;0,5;-0,25\nb;;;0,1\nc;;;",
        "a,b,c\n1\n0.5,1\n-0.25,0.1,1",
    ];
    for text in forms {
        let table = parse(
            text.into(),
            &Format::default(),
            Content::Matrix,
            &mut Notes::default(),
        )
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(table.names, ["a", "b", "c"], "{text}");
        assert_eq!(
            table.values.as_slice(),
            [1.0, 0.5, -0.25, 0.5, 1.0, 0.1, -0.25, 0.1, 1.0],
            "{text}"
        );
    }
    for text in [
        ",a,b,c\na,,5,2\nb,5,,3\nc,2,3,",
        ",a,b,c\na,1,,0.2\nb,,1,0.3\nc,0.2,0.3,1",
    ] {
        assert!(
            parse(
                text.into(),
                &Format::default(),
                Content::Matrix,
                &mut Notes::default()
            )
            .is_err(),
            "{text}"
        );
    }
}

#[test]
fn a_second_file_is_matched_by_name_in_any_spelling() {
    let data = read(plain().replace("a,b,c", "stem height,Girth,2nd"))
        .unwrap()
        .0;
    let matched = |names: [&str; 3]| {
        let mut notes = Notes::default();
        align(&[&names.map(String::from).to_vec()], 3, &data, &mut notes)
            .map(|places| (places, notes.warnings.len()))
            .ok()
    };
    assert_eq!(
        matched(["X2nd", "stem.height", "GIRTH"]),
        Some((vec![1, 2, 0], 0))
    );
    assert_eq!(matched(["V1", "V2", "V3"]), Some((vec![0, 1, 2], 0)));
    assert_eq!(matched(["x", "y", "z"]), Some((vec![0, 1, 2], 1)));
    assert_eq!(matched(["girth", "y", "z"]), None);
}

#[test]
fn groups_are_numbered_as_they_appear_and_a_short_rest_joins_the_last_period() {
    let grouped = |grouping| {
        let format = Format {
            grouping: Some(grouping),
            ..Format::default()
        };
        let table = beside("g", |at| ["7", "2", "NA", "2"][at % 4].into());
        read_with(
            table,
            &format,
            &Cleaning {
                missing: Some(crate::Missing::Em),
                ..Cleaning::default()
            },
        )
        .map(|(table, _)| table)
    };
    let table = grouped(Grouping::Column("g".into())).unwrap();
    assert_eq!(
        (table.group_names, &table.groups[..4], table.values.shape()),
        (vec!["7".into(), "2".into()], &[0, 1, 1, 0][..], (15, 2))
    );
    assert_eq!(
        grouped(Grouping::Window(9)).unwrap().group_names,
        ["rows 1 to 9", "rows 10 to 20"]
    );
    assert_eq!(grouped(Grouping::Window(8)).unwrap().group_names.len(), 3);
    assert!(
        grouped(Grouping::Window(30))
            .err()
            .unwrap()
            .contains("1 period")
    );
}
