//! The formats of statistics packages and databases. The files hold `ROWS` beside a date, a text
//! and two rows with gaps, as pandas, pyreadstat, pyarrow and xlwt write them.

use std::io::{Cursor, Write};

use proptest::prelude::*;

use super::{assert_clean, assert_refused, gzip, plain, read, read_with};
use crate::settings::{Cleaning, Format, Grouping};

const FILES: [(&str, &[u8]); 11] = [
    ("plain.sav", include_bytes!("files/plain.sav")),
    ("coded.sav", include_bytes!("files/coded.sav")),
    ("zipped.zsav", include_bytes!("files/zipped.zsav")),
    ("old.dta", include_bytes!("files/old.dta")),
    ("new.dta", include_bytes!("files/new.dta")),
    ("snappy.parquet", include_bytes!("files/snappy.parquet")),
    ("gzip.parquet", include_bytes!("files/gzip.parquet")),
    ("lz4.parquet", include_bytes!("files/lz4.parquet")),
    ("zstd.parquet", include_bytes!("files/zstd.parquet")),
    ("sheet.ods", include_bytes!("files/sheet.ods")),
    ("sheet.xls", include_bytes!("files/sheet.xls")),
];

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn each_gives_the_table_without_its_dates_and_missing_values() {
    for (name, bytes) in FILES {
        let said = assert_clean(bytes);
        assert!(said.contains("left out as text"), "{name}: {said}");
        assert!(
            name.starts_with("sheet") || said.contains("dropped 2 rows of 8"),
            "{name}: {said}"
        );
        assert_clean(gzip(&zip(&[(name, bytes)])));
    }
}

#[test]
fn an_archive_must_hold_one_table() {
    let table = plain().into_bytes();
    assert_clean(zip(&[
        ("data/README.txt", b"1,2"),
        ("__MACOSX/._t.csv", b"x"),
        ("data/t.csv", &table),
    ]));
    assert_refused(
        zip(&[("one.csv", &table), ("two.csv", &table)]),
        &["one.csv", "two.csv", "unzip"],
    );
    assert_refused(
        zip(&[("x.npy", b""), ("y.npy", b"")]),
        &[".npz", "numpy.save"],
    );
    assert_refused((0..6).fold(table, |bytes, _| gzip(&bytes)), &["unpack"]);
}

#[test]
fn the_times_in_an_archive_need_not_agree() {
    let workbook = include_bytes!("files/totals.xlsx").to_vec();
    for mut bytes in [workbook, zip(&[("t.csv", plain().as_bytes())])] {
        // This is the time in the first member's own header.
        bytes[10] ^= 1;
        assert_clean(bytes);
    }
}

#[test]
fn booleans_are_the_variables_where_they_are_most_of_the_table() {
    let (table, _) = read(include_bytes!("files/booleans.parquet")).unwrap();
    assert_eq!(table.values.column(0), [0.0, 1.0, 0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn stata_may_hold_stray_bytes_a_nan_and_long_texts() {
    for (column, groups) in [
        ("place", ["café", "thé"]),
        ("story", ["long one", "long two"]),
    ] {
        let format = Format {
            grouping: Some(Grouping::Column(column.to_owned())),
            ..Format::default()
        };
        let bytes = include_bytes!("files/stray.dta");
        let (table, said) = read_with(bytes, &format, &Cleaning::default()).unwrap();
        assert_eq!(table.names, ["aé", "b", "c"]);
        assert_eq!(table.group_names, groups);
        assert!(said.contains("dropped 1 row of 7"), "{said}");
    }
}

#[test]
fn what_is_not_read_is_named_with_its_remedy() {
    assert_refused(gzip(b"X\n\0\0\0\x03"), &[".rds", "readRDS"]);
    assert_refused(&b"MATLAB 5.0 MAT-file"[..], &["MATLAB", "writematrix"]);
    assert_refused(&b"ARROW1\0\0"[..], &["Feather", "to_parquet"]);
    for (members, words) in [
        (["analyses.json", "internal.sqlite"], ["JASP", "Export"]),
        (["metadata.json", "data.bin"], ["jamovi", "Export"]),
    ] {
        assert_refused(zip(&members.map(|name| (name, &b""[..]))), &words);
    }
    for json in [
        "[[1, 2], [3, 4], [5, 7]]",
        "{\"a\": 1, \"b\": 2}\n{\"a\": 3, \"b\": 5}\n",
        "[\n {\"a\": 1}\n]",
    ] {
        assert_refused(json, &["JSON", "to_csv"]);
    }
}

#[test]
fn a_few_bytes_cannot_claim_a_vast_sheet() {
    let cell = r#"<table:table-cell office:value="1" table:number-columns-repeated="16000"/>"#;
    let row =
        format!(r#"<table:table-row table:number-rows-repeated="5000">{cell}</table:table-row>"#);
    assert_refused(
        zip(&[(
            "content.xml",
            format!("<table:table>{row}</table:table>").as_bytes(),
        )]),
        &["limit"],
    );
}

#[test]
fn a_file_that_is_cut_short_never_gives_part_of_the_table() {
    for (name, bytes) in FILES {
        let whole = read(bytes).unwrap().0.values;
        for length in (0..bytes.len()).step_by(7) {
            // What follows the last record may be of no use to the table.
            assert!(
                read(&bytes[..length])
                    .ok()
                    .is_none_or(|(table, _)| table.values == whole),
                "{name} at {length}"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4_000,
        rng_seed: prop::test_runner::RngSeed::Fixed(2),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_damaged_file_costs_little_memory_and_no_panic(
        file in 0..FILES.len(),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let mut bytes = FILES[file].1.to_vec();
        for (at, byte) in changes {
*at.get_mut(&mut bytes) = byte;
}
        let used = allocation_counter::measure(|| drop(read(bytes.clone()))).bytes_max;
        prop_assert!(used < 256 << 20, "{} took {used} bytes", FILES[file].0);
    }
}
