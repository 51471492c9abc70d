//! SPSS files that are built record by record, as PSPP's description of the format has them.

use super::{ROWS, assert_clean, assert_reads_with, assert_refused, read};
use crate::settings::Format;

const NUMBER: i32 = 5;
const TEXT: i32 = 1;
const TIME: i32 = 21;

/// An uncompressed file with an unknown number of cases.
#[derive(Default)]
struct File {
    dictionary: Vec<u8>,
    cases: Vec<u8>,
}

fn integers(values: &[i32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn padded(text: &[u8], width: usize) -> Vec<u8> {
    [text, &vec![b' '; width - text.len()]].concat()
}

impl File {
    /// With the variables of `ROWS` under these names.
    fn of_rows(names: [&[u8]; 3]) -> Self {
        let mut file = Self::default();
        for name in names {
            file.variable(name, 0, NUMBER, &[]);
        }
        file
    }

    /// `missing` has eight bytes for each value that is declared so.
    fn variable(&mut self, name: &[u8], width: i32, format: i32, missing: &[u8]) {
        let count = missing.len() as i32 / 8;
        let fields = integers(&[2, width, 0, count, format << 16, format << 16]);
        self.dictionary
            .extend([&fields, &padded(name, 8), missing].concat());
    }

    fn extension(&mut self, subtype: i32, size: usize, content: &[u8]) {
        let fields = integers(&[7, subtype, size as i32, (content.len() / size) as i32]);
        self.dictionary.extend([&fields, content].concat());
    }

    fn case(&mut self, numbers: [f64; 3], further: &[u8]) {
        self.cases
            .extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        self.cases.extend(further);
    }

    fn bytes(self) -> Vec<u8> {
        let header = [
            padded(b"$FL2", 64),
            integers(&[2, -1, 0, 0, -1]),
            100_f64.to_le_bytes().to_vec(),
            padded(b"", 84),
        ];
        [
            header.concat(),
            self.dictionary,
            integers(&[999, 0]),
            self.cases,
        ]
        .concat()
    }
}

#[test]
fn names_are_in_the_code_page_unless_an_encoding_is_named() {
    for (page, named, expected) in [
        (1251, None, "бд"),
        (1253, None, "αδ"),
        (2, None, "áä"),
        (1252, Some("windows-1251"), "бд"),
        (1251, Some("no such name"), "бд"),
    ] {
        let mut file = File::of_rows([b"\xe1\xe4", b"b", b"c"]);
        file.extension(3, 4, &integers(&[1, 0, 0, -1, 1, 1, 2, page]));
        if let Some(name) = named {
            file.extension(20, 1, name.as_bytes());
        }
        for row in ROWS {
            file.case(row, &[]);
        }
        assert_reads_with(file.bytes(), Format::default(), [expected, "b", "c"]);
    }
}

#[test]
fn a_file_may_have_its_own_system_missing_value() {
    let mut file = File::of_rows([b"a", b"b", b"c"]);
    file.extension(
        4,
        8,
        &[-1e300, 1e300, -9e299].map(f64::to_le_bytes).concat(),
    );
    for row in ROWS.into_iter().chain([[1.0, -1e300, 2.0]]) {
        file.case(row, &[]);
    }
    assert!(assert_clean(file.bytes()).contains("dropped 1 row of 7"));
}

#[test]
fn a_time_is_no_variable_unless_it_is_asked_for() {
    let mut file = File::of_rows([b"a", b"b", b"c"]);
    file.variable(b"begun", 0, TIME, &[]);
    for row in ROWS {
        file.case(row, &(3_600.0 * row[0]).to_le_bytes());
    }
    let bytes = file.bytes();
    assert!(assert_clean(&bytes[..]).contains("(--columns keeps it): \"begun\""));
    let format = Format {
        columns: vec!["a,begun".to_owned()],
        ..Format::default()
    };
    let (table, _) = super::read_with(bytes, &format, &Default::default()).unwrap();
    assert_eq!(table.values[(0, 1)], 5_400.0);
}

#[test]
fn texts_have_missing_values_whatever_their_width() {
    let code = padded(b"99", 8);
    // Old versions of PSPP repeat the length of 8 before each value.
    for between in [Vec::new(), integers(&[8])] {
        let mut file = File::of_rows([b"a", b"b", b"c"]);
        file.variable(b"SHORT", 2, TEXT, &code);
        file.variable(b"LONG", 16, TEXT, &[]);
        file.variable(b"", -1, 0, &[]);
        file.extension(13, 1, b"LONG=Longer");
        let name = [integers(&[6]), b"Longer".to_vec()].concat();
        let values = [integers(&[8]), padded(b"98", 8), between, code.clone()].concat();
        file.extension(22, 1, &[name, vec![2], values].concat());
        let texts = |short: &[u8], long: &[u8]| [padded(short, 8), padded(long, 16)].concat();
        for (row, digit) in ROWS.into_iter().zip(b"314159") {
            file.case(row, &texts(&[*digit], &[b'2', *digit]));
        }
        file.case([1.0, 2.0, 3.0], &texts(b"99", b"4"));
        file.case([3.0, 2.0, 1.0], &texts(b"4", b"99"));

        let (table, said) = read(file.bytes()).unwrap();
        assert_eq!(table.values.column(3), [3.0, 1.0, 4.0, 1.0, 5.0, 9.0]);
        assert!(said.contains("declares 2 values missing"), "{said}");
    }
}

#[test]
fn other_files_of_spss_are_named() {
    let portable = "0".repeat(456) + "SPSSPORTA8/20240101";
    let lines: Vec<&[u8]> = portable.as_bytes().chunks(80).collect();
    assert_refused(lines.join(&b"\r\n"[..]), &[".por", "pspp-convert"]);
    assert_refused(&b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV\x15"[..], &["password"]);
}
