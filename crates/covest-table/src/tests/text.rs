//! Delimiters, decimal marks and encodings.

use super::{assert_clean, assert_reads_with, assert_refused, lines, plain, read_with};
use crate::settings::{Cleaning, Decimal, Format};

#[test]
fn delimiters_quotes_and_line_ends() {
    for delimiter in [",", ";", "\t", "|", " ", "    ", ", ", " ; "] {
        assert_eq!(assert_clean(plain().replace(',', delimiter)), "");
    }
    assert_clean(format!(
        "\"a\",\"b\",\"c\"\n{}",
        lines(|_, cells| format!("\"{}\"", cells.join("\",\"")))
    ));
    assert_clean(format!(
        "\"a\"  \"b\"  \"c\"\n{}",
        lines(|_, cells| format!("  {}", cells.join("   ")))
    ));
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
        lines(|_, cells| format!("\"{}\"", cells.join("\";\""))
            .replace('.', ",")
            .replace(';', ","))
    ));
    for separator in [".", " ", "\u{a0}", "'"] {
        assert_clean(
            plain()
                .replace(',', ";")
                .replace('.', ",")
                .replace("15000", &format!("15{separator}000")),
        );
    }
    assert_clean(
        plain()
            .replace("15000.75", "\"$15,000.75\"")
            .replace("-2.5", "(2.5)")
            .replace("-0.25", "−25%"),
    );

    let doubtful = "a;b\n1,234;5\n2,500;7\n3,750;1\n";
    assert_refused(doubtful, &["3,750", "--decimal"]);
    for (decimal, expected) in [(Decimal::Point, 1234.0), (Decimal::Comma, 1.234)] {
        let format = Format {
            decimal: Some(decimal),
            ..Default::default()
        };
        assert_eq!(
            read_with(doubtful, &format, &Cleaning::default())
                .unwrap()
                .0
                .values[(0, 0)],
            expected
        );
    }
    assert_refused(
        plain().replace(',', ";").replace("2.25", "2,25"),
        &["line 3", "decimal mark"],
    );
    assert_refused("a\n1,5\n2,5\n3,25\n", &["--delimiter"]);
}

#[test]
fn encodings() {
    let text = plain().replace('a', "größe");
    let wide = |order: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    let forms = [
        marked.clone().into_bytes(),
        wide(u16::to_le_bytes, &marked),
        wide(u16::to_be_bytes, &marked),
        wide(u16::to_le_bytes, &text),
    ];
    for bytes in forms
        .into_iter()
        .chain([text.chars().map(|c| c as u8).collect()])
    {
        assert_reads_with(bytes, Format::default(), ["größe", "b", "c"]);
    }
    assert_refused(&b"\xd0\xcf\x11\xe0\xa1\xb1"[..], &["old", ".xlsx"]);
    assert_refused(&b"a\0\0\0\0b"[..], &["binary"]);
}
