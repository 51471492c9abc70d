//! Each way of saving a table gives the clean result, or an error that names the cause.

mod binary;
mod dialects;
mod meaning;

use std::io::{Cursor, Write};

use proptest::prelude::*;

use crate::clean;
use crate::notes::Notes;
use crate::read::parse;
use crate::settings::{Cleaning, Content, Decimal, Format, Missing};
use crate::table::Table;

const ROWS: [[f64; 3]; 6] = [
    [1.5, -0.25, 1200.5],
    [2.25, 0.5, 980.25],
    [0.75, 1.75, 15000.75],
    [3.5, -2.5, 1100.5],
    [2.75, 0.125, 640.25],
    [1.25, 3.25, 2048.5],
];

fn lines(line: impl Fn(usize, [String; 3]) -> String) -> String {
    ROWS.iter().enumerate().map(|(at, row)| line(at, row.map(|value| value.to_string())) + "\n").collect()
}

fn body(delimiter: &str) -> String {
    lines(|_, cells| cells.join(delimiter))
}

fn plain() -> String {
    format!("a,b,c\n{}", body(","))
}

fn labelled(header: &str, label: impl Fn(usize) -> String) -> String {
    format!("{header}\n{}", lines(|at, cells| format!("{},{}", label(at), cells.join(","))))
}

/// The table, and all that was said while reading it.
fn read_with(bytes: impl Into<Vec<u8>>, format: &Format, data: &Cleaning) -> Result<(Table, String), String> {
    let mut notes = Notes::default();
    let table = parse(bytes.into(), format, Content::Samples, &mut notes)
        .and_then(|table| clean::samples(table, data, &mut notes));
    table
        .map(|table| (table, [notes.notes, notes.warnings].concat().join("\n")))
        .map_err(|error| format!("{error:#}"))
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<(Table, String), String> {
    read_with(bytes, &Format::default(), &Cleaning::default())
}

/// Checks for the values of `ROWS` under these names, and gives what was said.
#[track_caller]
fn assert_reads_with(bytes: impl Into<Vec<u8>>, format: Format, names: [&str; 3]) -> String {
    let bytes = bytes.into();
    let shown = String::from_utf8_lossy(&bytes).into_owned();
    let (table, said) =
        read_with(bytes, &format, &Cleaning::default()).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(
        (table.names, table.values.as_slice().to_vec()),
        (names.map(String::from).to_vec(), (0..18).map(|at| ROWS[at % 6][at / 6]).collect()),
        "{shown}"
    );
    said
}

#[track_caller]
fn assert_clean(bytes: impl Into<Vec<u8>>) -> String {
    assert_reads_with(bytes, Format::default(), ["a", "b", "c"])
}

#[track_caller]
fn assert_refused(bytes: impl Into<Vec<u8>>, words: &[&str]) {
    let error = read(bytes).map(|(table, _)| table.names).unwrap_err();
    assert!(words.iter().all(|word| error.contains(word)), "{error}");
}

#[test]
fn delimiters_quotes_and_line_ends() {
    for delimiter in [",", ";", "\t", "|", " ", "    ", ", ", " ; "] {
        assert_eq!(assert_clean(plain().replace(',', delimiter)), "");
    }
    assert_clean(format!("\"a\",\"b\",\"c\"\n{}", lines(|_, cells| format!("\"{}\"", cells.join("\",\"")))));
    assert_clean(format!("\"a\"  \"b\"  \"c\"\n{}", lines(|_, cells| format!("  {}", cells.join("   ")))));
    for text in [
        plain().replace('\n', "\r\n"),
        plain().replace('\n', "\r"),
        plain().trim_end().to_owned(),
        plain() + "\u{1a}",
    ] {
        assert_clean(text);
    }
    assert_clean(format!("sep=;\n{}", plain().replace(',', ";")));
}

#[test]
fn decimal_commas_and_thousands_separators() {
    for delimiter in [";", "\t", " "] {
        assert_clean(plain().replace(',', delimiter).replace('.', ","));
    }
    assert_clean(format!(
        "a,b,c\n{}",
        lines(|_, cells| format!("\"{}\"", cells.join("\";\"")).replace('.', ",").replace(';', ","))
    ));
    for separator in [".", " ", "\u{a0}", "'"] {
        assert_clean(
            plain().replace(',', ";").replace('.', ",").replace("15000", &format!("15{separator}000")),
        );
    }
    assert_clean(
        plain().replace("15000.75", "\"$15,000.75\"").replace("-2.5", "(2.5)").replace("-0.25", "−25%"),
    );

    let doubtful = "a;b\n1,234;5\n2,500;7\n3,750;1\n";
    assert_refused(doubtful, &["3,750", "--decimal"]);
    for (decimal, expected) in [(Decimal::Point, 1234.0), (Decimal::Comma, 1.234)] {
        let format = Format { decimal: Some(decimal), ..Default::default() };
        assert_eq!(read_with(doubtful, &format, &Cleaning::default()).unwrap().0.values[(0, 0)], expected);
    }
    assert_refused(plain().replace(',', ";").replace("2.25", "2,25"), &["line 3", "decimal mark"]);
    assert_refused("a\n1,5\n2,5\n3,25\n", &["--delimiter"]);
}

#[test]
fn encodings() {
    let text = plain().replace('a', "größe");
    let wide =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    let forms = [
        marked.clone().into_bytes(),
        wide(u16::to_le_bytes, &marked),
        wide(u16::to_be_bytes, &marked),
        wide(u16::to_le_bytes, &text),
    ];
    for bytes in forms.into_iter().chain([text.chars().map(|c| c as u8).collect()]) {
        assert_reads_with(bytes, Format::default(), ["größe", "b", "c"]);
    }
    assert_refused(&b"\xd0\xcf\x11\xe0\xa1\xb1"[..], &["old", ".xlsx"]);
    assert_refused(&b"a\0\0\0\0b"[..], &["binary"]);
}

#[test]
fn titles_comments_blank_rows_and_footers() {
    assert!(assert_clean(format!("Survey of 2024\nSamples: 6\n\n{}", plain())).contains("2 lines"));
    assert_clean(format!("Survey,,\n,,\n{},,\nSource: a lab,,\n", plain()));
    assert_clean(format!("# made by hand, twice\n{}", plain().replace("\n2.25", "\n\n# 9,9,9\n2.25")));
    assert_clean(format!("# a b c\n{}", body(" ")));
    assert_clean(plain().replace('\n', ",,\n"));
    assert_clean(format!("a,b,c\n{}", body(",").replace('\n', ",\n")));
    assert!(
        assert_clean(labelled("name,a,b,c", |at| format!("s{at}")) + "Total,12,2.875,20970.75\n")
            .contains("totals: 8")
    );

    let with_two = format!("a,b,c\nleft,middle,right\n{}", body(","));
    assert_refused(with_two.clone(), &["lines 1 and 2", "--header"]);
    assert_reads_with(with_two, Format { header: Some(1), ..Default::default() }, ["a", "b", "c"]);
}

#[test]
fn headers_that_are_absent_numeric_repeated_or_doubtful() {
    let with_header =
        |header: &str, names| assert_reads_with(format!("{header}{}", body(",")), Format::default(), names);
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
        Format { header: Some(1), ..Default::default() },
        ["900", "700", "800.5"],
    );
    assert_eq!(
        read_with(doubtful, &Format { no_header: true, ..Default::default() }, &Cleaning::default())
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
    assert!(assert_clean(labelled("when,a,b,c", |at| format!("2024-01-0{}", at + 1))).contains("\"when\""));
    assert_clean(labelled("a,b,c", |at| format!("row {at}")));
    assert_clean(labelled("tag,a,b,c", |at| format!("#{at}")));
    assert_reads_with(labelled(",0,1,2", |at| at.to_string()), Format::default(), ["0", "1", "2"]);
    assert!(assert_clean(format!("a,b,c,kind\n{}", body(",").replace('\n', ",red\n"))).contains("\"kind\""));
    // A measurement stays, whatever its name ends in.
    assert_eq!(read(labelled("acid,a,b,c", |at| (at * at % 5).to_string())).unwrap().0.names.len(), 4);
}

#[test]
fn choosing_columns_and_transposing() {
    let wide = format!(
        "x,c,a,b\n{}",
        lines(|at, [a, b, c]| format!(
            "{},{c},{a},{b}",
            if at == 2 { "oops".into() } else { at.to_string() }
        ))
    );
    let list = |text: &str| vec![text.to_owned()];
    assert_reads_with(wide.clone(), Format { columns: list("a,b,c"), ..Default::default() }, ["a", "b", "c"]);
    assert_reads_with(
        wide.clone(),
        Format { columns: list("3-4,1-2"), drop: list("x"), ..Default::default() },
        ["a", "b", "c"],
    );
    let unknown = read_with(wide, &Format { drop: list("y"), ..Default::default() }, &Cleaning::default());
    assert!(unknown.err().unwrap().contains("no column \"y\""));

    let rows: String = ["a", "b", "c"]
        .iter()
        .enumerate()
        .map(|(j, name)| format!("{name},{}\n", ROWS.map(|row| row[j].to_string()).join(",")))
        .collect();
    for header in ["gene,s1,s2,s3,s4,s5,s6\n", "s1,s2,s3,s4,s5,s6\n", ",0,1,2,3,4,5\n", ""] {
        assert_reads_with(
            format!("{header}{rows}"),
            Format { transpose: true, ..Default::default() },
            ["a", "b", "c"],
        );
    }
}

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
        Format { na: vec!["-999".into()], ..Default::default() },
        ["a", "b", "c"],
    );
    let gappy = plain() + &"1,,2\n".repeat(7);
    assert_refused(gappy.clone(), &["7 of 13", "--missing pairwise", "\"b\" has 7"]);
    let rows = |missing| {
        read_with(
            gappy.clone(),
            &Format::default(),
            &Cleaning { missing: Some(missing), ..Default::default() },
        )
        .unwrap()
        .0
        .values
        .shape()
        .0
    };
    assert_eq!((rows(Missing::Complete), rows(Missing::Pairwise)), (6, 13));
    assert!(
        assert_clean(format!("a,b,c,flat,void\n{}", body(",").replace('\n', ",0.1,NA\n")))
            .contains("\"flat\", \"void\"")
    );
}

#[test]
fn faults_name_their_line_and_column() {
    assert_refused(plain().replace("1.75", "oops"), &["line 4", "column 2", "\"b\"", "oops"]);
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

#[test]
fn square_matrices() {
    let matrix = |text: &str| {
        let (format, mut notes) = (Format::default(), Notes::default());
        let table = parse(text.into(), &format, Content::Matrix, &mut notes)
            .and_then(|table| clean::matrix(table, &format, false, &mut notes));
        table.map(|table| (table.names.join(" "), table.values[(1, 0)])).map_err(|error| error.to_string())
    };
    let forms = [
        ("2,0.5\n0.5,1", "V1 V2"),
        ("a,b\n2,0.5\n0.5,1", "a b"),
        (",a,b\na,2,0.5\nb,0.5,1", "a b"),
        ("a b\na 2 0.5\nb 0.5 1", "a b"),
        (",7,9\n7,2,0.5\n9,0.5,1", "7 9"),
        ("0,1\n2,0.5\n0.5,1", "0 1"),
    ];
    forms
        .into_iter()
        .for_each(|(text, names)| assert_eq!(matrix(text), Ok((names.to_owned(), 0.5)), "{text}"));
    assert!(matrix(&plain()).unwrap_err().contains("6 rows and 3 columns"));
    assert!(matrix(",a,b\nb,0.5,1\na,2,0.5").unwrap_err().contains("same order"));
    assert!(read(",a,b\na,2,0.5\nb,0.5,1").unwrap().1.contains("--input covariance"));
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(kind: &str, is_fortran: bool, shape: &str, numbers: impl Iterator<Item = f64>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if is_fortran { "True" } else { "False" }
    );
    let start = [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(numbers.flat_map(f64::to_le_bytes)).collect()
}

/// A workbook with a title, a column of dates, and the table from cell B3 on.
fn workbook() -> Vec<u8> {
    workbook_with(|_, c| format!("><v>{c}</v>"))
}

/// The same, with the rest of each row's last cell from `last`.
fn workbook_with(last: impl Fn(usize, &str) -> String) -> Vec<u8> {
    let text = |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let rows = lines(|at, [a, b, c]| {
        let row = at + 4;
        format!(
            r#"<row r="{row}"><c r="B{row}" s="1"><v>{}</v></c><c r="C{row}"><v>{a}</v></c><c r="D{row}"><v>{b}</v></c><c r="E{row}"{}</c></row>"#,
            45000 + at * at,
            last(at, &c)
        )
    });
    let header = [text("B3", "when"), text("C3", "a"), text("D3", "b"), text("E3", "c")].concat();
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let parts = [
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        ("xl/workbook.xml", r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="Data" sheetId="1" r:id="r1"/></sheets></workbook>"#.to_owned()),
        ("xl/styles.xml", r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#.to_owned()),
        ("xl/worksheets/sheet1.xml", format!(r#"<worksheet><sheetData><row r="1">{}</row><row r="3">{header}</row>{rows}</sheetData></worksheet>"#, text("B1", "Survey"))),
    ];
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn gzip_numpy_and_excel() {
    assert_clean(gzip(plain().as_bytes()));
    assert_refused(&gzip(plain().as_bytes())[..40], &["gzip"]);

    let by_columns = (0..18).map(|at| ROWS[at % 6][at / 6]);
    for bytes in [
        npy("<f8", false, "(6, 3)", ROWS.into_iter().flatten()),
        gzip(&npy("<f8", true, "(6, 3)", by_columns)),
    ] {
        assert_reads_with(bytes, Format::default(), ["V1", "V2", "V3"]);
    }
    let complex = read(npy("<c16", false, "(3, 3)", ROWS.into_iter().flatten())).unwrap().0;
    assert_eq!((complex.values[(0, 1)], complex.imaginary.unwrap()[(0, 0)]), (1200.5, -0.25));
    assert_refused(npy("<f8", false, "(6, 4)", ROWS.into_iter().flatten()), &["cut short"]);
    assert_refused(npy("<f8", false, "(100000, 100000)", std::iter::empty()), &["limit"]);

    assert!(assert_clean(workbook()).contains("\"when\""));
    let other_sheet = read_with(
        workbook(),
        &Format { sheet: Some("x".into()), ..Default::default() },
        &Cleaning::default(),
    );
    assert!(other_sheet.err().unwrap().contains("\"Data\""));
}

#[test]
fn typed_numbers_are_never_parsed_as_text() {
    // Read as text beside these decimal commas, the typed 0.125 and 1.75 would be wrong or refused.
    assert_clean(workbook_with(|_, c| format!(r#" t="inlineStr"><is><t>{}</t></is>"#, c.replace('.', ","))));

    let array = |kind: &str, body: &[u8]| {
        let bytes = [&npy(kind, false, "(2L,)", std::iter::empty()), body].concat();
        read(bytes).unwrap().0.values.as_slice().to_vec()
    };
    assert_eq!(array(">i2", &[0xff, 0xfe, 1, 0]), [-2.0, 256.0]);
    assert_eq!(array("<u2", &[0xff, 0xfe, 1, 0]), [65279.0, 1.0]);
    assert_eq!(array("|b1", &[1, 0]), [1.0, 0.0]);
    assert_eq!(array(">f4", &[1.5_f32.to_be_bytes(), (-4.0_f32).to_be_bytes()].concat()), [1.5, -4.0]);
    assert_refused(npy("<U3", false, "(6, 3)", std::iter::empty()), &["<U3", "float64"]);
}

/// Noise, soups of the tokens that matter, and sound files with a few bytes changed.
fn any_file() -> impl Strategy<Value = Vec<u8>> {
    let tokens = vec![
        ",", ",", ";", "\t", " ", "\n", "\n", "\r", "\"", "#", "1", "2.5", "0", "-", "e", "j", "(", ")",
        "NA", "x", "é", "sep=", "\u{feff}", "Total", "inf", "%",
    ];
    let soup = prop::collection::vec(prop::sample::select(tokens), 0..60)
        .prop_map(|tokens| tokens.concat().into_bytes());
    let sound = prop::sample::select(vec![
        plain().into_bytes(),
        workbook(),
        gzip(plain().as_bytes()),
        npy("<f8", false, "(6, 3)", ROWS.into_iter().flatten()),
    ]);
    let damaged = (sound, prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..5)).prop_map(
        |(mut bytes, changes)| {
            changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
            bytes
        },
    );
    prop_oneof![1 => prop::collection::vec(any::<u8>(), 0..200), 6 => soup, 2 => damaged]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_bytes_make_the_reader_panic(bytes in any_file(), transpose: bool, header in prop::option::weighted(0.2, 1..4_u32)) {
        let (format, mut notes) = (Format { transpose, header, ..Default::default() }, Notes::default());
        let samples = read_with(bytes.clone(), &format, &Cleaning::default()).ok().map(|(table, _)| table);
        let matrix = parse(bytes, &format, Content::Matrix, &mut notes).and_then(|table| clean::matrix(table, &format, false, &mut notes));
        for table in samples.into_iter().chain(matrix) {
            prop_assert!(table.values.as_slice().iter().all(|value| value.is_finite()));
            prop_assert!(table.values.shape().1 == table.names.len() && !table.names.is_empty());
        }
    }
}
