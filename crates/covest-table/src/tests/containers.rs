//! gzip, NumPy's arrays and Excel's workbooks, which the tests write themselves.

use std::io::{Cursor, Write};

use super::{
    ROWS, assert_clean, assert_reads_with, assert_refused, gzip, lines, plain, read, read_with,
};
use crate::settings::{Cleaning, Format};

pub(super) fn npy(
    kind: &str,
    is_fortran: bool,
    shape: &str,
    numbers: impl Iterator<Item = f64>,
) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if is_fortran { "True" } else { "False" }
    );
    let start = [
        b"\x93NUMPY\x01\0",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
    ]
    .concat();
    start
        .into_iter()
        .chain(numbers.flat_map(f64::to_le_bytes))
        .collect()
}

/// A workbook with a title, a column of dates, and the table from cell B3 on.
pub(super) fn workbook() -> Vec<u8> {
    workbook_with(|_, c| format!("><v>{c}</v>"))
}

/// The same, with the rest of each row's last cell from `last`.
fn workbook_with(last: impl Fn(usize, &str) -> String) -> Vec<u8> {
    let text =
        |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let rows = lines(|at, [a, b, c]| {
        let row = at + 4;
        format!(
            r#"<row r="{row}"><c r="B{row}" s="1"><v>{}</v></c><c r="C{row}"><v>{a}</v></c><c r="D{row}"><v>{b}</v></c><c r="E{row}"{}</c></row>"#,
            45000 + at * at,
            last(at, &c)
        )
    });
    let header = [
        text("B3", "when"),
        text("C3", "a"),
        text("D3", "b"),
        text("E3", "c"),
    ]
    .concat();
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
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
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
    let complex = read(npy("<c16", false, "(3, 3)", ROWS.into_iter().flatten()))
        .unwrap()
        .0;
    assert_eq!(
        (complex.values[(0, 1)], complex.imaginary.unwrap()[(0, 0)]),
        (1200.5, -0.25)
    );
    assert_refused(
        npy("<f8", false, "(6, 4)", ROWS.into_iter().flatten()),
        &["cut short"],
    );
    assert_refused(
        npy("<f8", false, "(100000, 100000)", std::iter::empty()),
        &["limit"],
    );

    assert!(assert_clean(workbook()).contains("\"when\""));
    let other_sheet = read_with(
        workbook(),
        &Format {
            sheet: Some("x".into()),
            ..Default::default()
        },
        &Cleaning::default(),
    );
    assert!(other_sheet.err().unwrap().contains("\"Data\""));
}

#[test]
fn typed_numbers_are_never_parsed_as_text() {
    // Read as text beside these decimal commas, the typed 0.125 and 1.75 would be wrong or refused.
    assert_clean(workbook_with(|_, c| {
        format!(r#" t="inlineStr"><is><t>{}</t></is>"#, c.replace('.', ","))
    }));

    let array = |kind: &str, body: &[u8]| {
        let bytes = [&npy(kind, false, "(2L,)", std::iter::empty()), body].concat();
        read(bytes).unwrap().0.values.as_slice().to_vec()
    };
    assert_eq!(array(">i2", &[0xff, 0xfe, 1, 0]), [-2.0, 256.0]);
    assert_eq!(array("<u2", &[0xff, 0xfe, 1, 0]), [65279.0, 1.0]);
    assert_eq!(array("|b1", &[1, 0]), [1.0, 0.0]);
    assert_eq!(
        array(
            ">f4",
            &[1.5_f32.to_be_bytes(), (-4.0_f32).to_be_bytes()].concat()
        ),
        [1.5, -4.0]
    );
    assert_refused(
        npy("<U3", false, "(6, 3)", std::iter::empty()),
        &["<U3", "float64"],
    );
}
