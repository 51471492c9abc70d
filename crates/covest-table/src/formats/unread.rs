//! Formats that people may take for a table, and that are not read: each is named, with the line
//! that converts it.

use anyhow::{Result, bail};

const AS_CSV: &str = "save the table as CSV in UTF-8";
const FROM_SPSS: &str =
    "in SPSS, save it as .sav; or convert it with PSPP: pspp-convert FILE table.sav";

/// The first bytes of each, its name, and the remedy.
const FORMATS: [(&[&[u8]], &str, &str); 14] = [
    (
        &[b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"],
        "an R object (.rds)",
        r#"in R: write.csv(readRDS(FILE), "table.csv")"#,
    ),
    (
        &[b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"],
        "an R workspace (.RData)",
        r#"in R: write.csv(get(load(FILE)[1]), "table.csv")"#,
    ),
    (
        &[b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"],
        "a MATLAB file (.mat)",
        r#"in MATLAB: load(FILE); writematrix(NAME, "table.csv")"#,
    ),
    (
        &[b"ARROW1\0", b"FEA1\0", b"\xff\xff\xff\xff"],
        "a Feather (Arrow) file",
        r#"convert it in Python: pandas.read_feather(FILE).to_parquet("table.parquet")"#,
    ),
    (
        &[b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"],
        "a Python pickle",
        r#"if you trust it, convert it in Python: pandas.read_pickle(FILE).to_csv("table.csv")"#,
    ),
    (
        &[
            b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60",
            b"HEADER RECORD*******LIB",
        ],
        "a SAS data set",
        r#"convert it in Python: pandas.read_sas(FILE).to_csv("table.csv")"#,
    ),
    (
        &[b"\x5b\xc6\xd3\xf2"],
        "an SPSS file from a mainframe (EBCDIC)",
        FROM_SPSS,
    ),
    (
        &[b"\x89HDF"],
        "an HDF5 file",
        r#"convert it in Python: numpy.save("table.npy", h5py.File(FILE)[NAME])"#,
    ),
    (
        &[b"SQLite format 3\0"],
        "an SQLite database",
        r#"export it: sqlite3 -csv -header FILE "select * from NAME" > table.csv"#,
    ),
    (
        &[b"BZh91AY&SY"],
        "compressed with bzip2",
        r#"unpack it with bunzip2, or if R saved it: write.csv(readRDS(FILE), "table.csv")"#,
    ),
    (
        &[b"\xfd7zXZ"],
        "compressed with xz",
        r#"unpack it with unxz, or if R saved it: write.csv(readRDS(FILE), "table.csv")"#,
    ),
    (
        &[b"\x28\xb5\x2f\xfd"],
        "compressed with zstd",
        "unpack it with unzstd",
    ),
    (&[b"%PDF"], "a PDF document", AS_CSV),
    (&[b"\xff\xfe\0\0", b"\0\0\xfe\xff"], "UTF-32 text", AS_CSV),
];

pub(super) fn refuse(bytes: &[u8]) -> Result<()> {
    for (starts, name, remedy) in FORMATS {
        if starts.iter().any(|start| bytes.starts_with(start)) {
            bail!("it is {name}, which cannot be read; {remedy}");
        }
    }
    if is_spss_portable(bytes) {
        bail!("it is an SPSS portable file (.por), which cannot be read; {FROM_SPSS}");
    }
    if bytes.get(8..20) == Some(b"ENCRYPTEDSAV") {
        bail!("it is an SPSS file with a password, which cannot be read; {FROM_SPSS}");
    }
    if bytes.starts_with(b"PARE") && bytes.ends_with(b"PARE") && bytes.contains(&0) {
        bail!("it is an encrypted Parquet file, which cannot be read; save it without encryption");
    }
    // A tar archive starts with a file's name, padded with zeros, and has its mark at byte 257.
    if bytes
        .get(257..263)
        .is_some_and(|mark| mark == b"ustar\0" || mark == b"ustar ")
        && bytes[..257].contains(&0)
    {
        bail!("it is a tar archive, which cannot be read; unpack it: tar -xf FILE");
    }
    Ok(())
}

/// Apart from its line ends, it has 200 bytes of greeting, a table of 256 characters, and its mark.
fn is_spss_portable(bytes: &[u8]) -> bool {
    let unbroken = bytes.iter().filter(|byte| !b"\r\n".contains(byte));
    unbroken.skip(456).take(8).eq(b"SPSSPORT")
}

/// Text whose punctuation would pass for delimiters.
pub(super) fn refuse_text(text: &str) -> Result<()> {
    let text = text.trim();
    let opens_value = |c: char| c.is_ascii_digit() || "\"'{[-".contains(c);
    let opens_json = text
        .strip_prefix(['[', '{'])
        .is_some_and(|inside| inside.trim_start().starts_with(opens_value));
    let is_nested = ["[{", "[[", "{\""]
        .iter()
        .any(|start| text.starts_with(start));
    if opens_json && (is_nested || text.ends_with([']', '}'])) {
        bail!(
            "it is JSON, which cannot be read; convert it in Python: \
               pandas.read_json(FILE).to_csv(\"table.csv\"), with lines=True if each line is a \
               record"
        );
    }
    let start = text[..text.floor_char_boundary(9)].to_lowercase();
    if ["<?xml", "<!doctype", "<html", "<table"]
        .iter()
        .any(|tag| start.starts_with(tag))
    {
        bail!(
            "it is a web page or XML, which cannot be read; open it in a spreadsheet, and save \
               it as CSV"
        );
    }
    if text.starts_with("%%MatrixMarket") {
        bail!(
            "it is a Matrix Market file, which cannot be read; convert it in Python: \
               numpy.save(\"table.npy\", scipy.io.mmread(FILE).toarray())"
        );
    }
    Ok(())
}
