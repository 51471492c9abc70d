//! Tables that are read in blocks, or lie in several files.

use std::fmt::Write;
use std::process::Command;

use super::Desk;

/// More rows than a sample holds: a chain of three variables, a constant and a site, with a few gaps.
fn tall_table(rows: std::ops::Range<usize>) -> String {
    let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
    let mut text = "a,b,c,same,site\n".to_owned();
    for i in rows {
        let site = i % 4;
        let a = wave(i, 0) + site as f64;
        let b = a + wave(i, 1);
        let c = if i % 1_000 == 7 {
            f64::NAN
        } else {
            1e9 + b + wave(i, 2)
        };
        writeln!(text, "{a:.4},{b:.4},{c:.4},1,s{site}").unwrap();
    }
    text
}

#[test]
fn blocks_give_the_fit_that_memory_gives() {
    let desk = Desk::new();
    desk.write("tall.csv", &tall_table(0..70_000));
    std::fs::create_dir(desk.0.path().join("parts")).unwrap();
    desk.write("parts/part-2.csv", &tall_table(0..30_000));
    desk.write("parts/part-10.csv", &tall_table(30_000..70_000));
    desk.write("parts/_SUCCESS", "");
    for flags in ["--adjust site", "--missing pairwise"] {
        let fit = |how: &str| {
            let summary = desk.summary(&format!(
                "precision {how} --l1 0.1 --tol 1e-12 --out out {flags}"
            ));
            // What is advised for blocks may need the table whole.
            let said = ["samples", "warnings", "adjusted"]
                .map(|key| summary[key].to_string().replace(" with --stream never", ""));
            (said, desk.matrix("out/precision.csv").concat())
        };
        let (expected, whole) = fit("tall.csv --stream never");
        for how in [
            "tall.csv --stream always --threads 1",
            "parts --stream always --threads 3",
        ] {
            let (said, matrix) = fit(how);
            assert_eq!(said, expected);
            assert!(
                matrix.iter().zip(&whole).all(|(a, b)| (a - b).abs() < 1e-9),
                "{how} {flags}"
            );
        }
    }
}

#[test]
fn what_cannot_be_read_in_blocks_says_so() {
    let desk = Desk::new();
    desk.write("tall.csv", &tall_table(0..70_000));
    for (line, cause) in [
        ("graph --correlation kendall", "--correlation kendall"),
        ("graph --lags 1", "--lags"),
        ("precision --bootstrap 5", "--bootstrap"),
        ("precision --select stars", "StARS"),
        ("joint --by site", "`covest joint`"),
        ("graph --time-series --adjust site", "not sorted"),
    ] {
        let outcome = desk.run(&format!("{line} tall.csv --stream always"));
        assert!(
            outcome.code == 1 && outcome.stderr.contains(cause),
            "{line}: {}",
            outcome.stderr
        );
    }
    assert!(
        desk.run("graph wine.csv ./wine.csv")
            .stderr
            .contains("given twice")
    );
}

#[test]
fn a_least_strength_leaves_only_edges_that_exceed_it() {
    let desk = Desk::new();
    let all = desk.summary("graph wine.csv")["edges"].as_u64().unwrap();
    let summary = desk.summary("graph wine.csv --min-strength 0.15 --out out");
    assert!(
        (1..all).contains(&summary["edges"].as_u64().unwrap()) && summary["min_strength"] == 0.15
    );
    for line in desk.read("out/edges.csv").lines().skip(1) {
        assert!(
            line.split(',')
                .nth(2)
                .unwrap()
                .parse::<f64>()
                .unwrap()
                .abs()
                > 0.15
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_table_that_does_not_fit_is_an_error_that_names_the_remedy() {
    let desk = Desk::new();
    // The file is sparse, and takes no room on the disk.
    let file = std::fs::File::create(desk.0.path().join("large.csv")).unwrap();
    file.set_len(1 << 30).unwrap();
    let output = Command::new("sh")
        .args([
            "-c",
            "ulimit -v 600000; exec \"$0\" graph large.csv --stream never --threads 1",
        ])
        .arg(env!("CARGO_BIN_EXE_covest"))
        .current_dir(desk.0.path())
        .output()
        .unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1) && message.contains("--stream always"),
        "{message}"
    );
}
