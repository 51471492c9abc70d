//! No bytes make the reader panic.

use super::containers::{npy, workbook};

use proptest::prelude::*;

use super::{ROWS, gzip, plain, read_with};
use crate::clean;
use crate::notes::Notes;
use crate::read::parse;
use crate::settings::{Cleaning, Content, Format};

/// Noise, soups of the tokens that matter, and sound files with a few bytes changed.
fn any_file() -> impl Strategy<Value = Vec<u8>> {
    let tokens = vec![
        ",", ",", ";", "\t", " ", "\n", "\n", "\r", "\"", "#", "1", "2.5", "0", "-", "e", "j", "(",
        ")", "NA", "x", "é", "sep=", "\u{feff}", "Total", "inf", "%",
    ];
    let soup = prop::collection::vec(prop::sample::select(tokens), 0..60)
        .prop_map(|tokens| tokens.concat().into_bytes());
    let sound = prop::sample::select(vec![
        plain().into_bytes(),
        workbook(),
        gzip(plain().as_bytes()),
        npy("<f8", false, "(6, 3)", ROWS.into_iter().flatten()),
    ]);
    let damaged = (
        sound,
        prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..5),
    )
        .prop_map(|(mut bytes, changes)| {
            for (at, byte) in changes {
                *at.get_mut(&mut bytes) = byte;
            }
            bytes
        });
    prop_oneof![1 => prop::collection::vec(any::<u8>(), 0..200), 6 => soup, 2 => damaged]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_bytes_make_the_reader_panic(bytes in any_file(), transpose: bool, header in prop::option::weighted(0.2, 1..4_usize)) {
let format = Format { transpose, header, ..Default::default() };
        let notes = &mut Notes::default();
        let samples = read_with(bytes.clone(), &format, &Cleaning::default());
        let samples = samples.ok().map(|(table, _)| table);
        let matrix = parse(bytes, &format, Content::Matrix, notes)
            .and_then(|table| clean::matrix(table, &format, false, notes));
        for table in samples.into_iter().chain(matrix) {
            prop_assert!(table.values.as_slice().iter().all(|value| value.is_finite()));
            prop_assert!(table.values.shape().1 == table.names.len() && !table.names.is_empty());
        }
    }
}
