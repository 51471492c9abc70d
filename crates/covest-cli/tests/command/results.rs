//! What the result files hold.

use serde_json::Value;

use super::{Desk, is_near};

/// The saved summary is format 1. Later releases may add keys, and must keep these with their
/// types.
#[test]
fn the_summary_keeps_the_keys_of_its_first_format() {
    fn assert_keeps(now: &Value, then: &Value) {
        assert_eq!(
            std::mem::discriminant(now),
            std::mem::discriminant(then),
            "{now} was {then}"
        );
        for (key, value) in then.as_object().into_iter().flatten() {
            assert_keeps(&now[key], value);
        }
    }
    assert_keeps(
        &Desk::new().summary("precision wine.csv"),
        &serde_json::from_str(include_str!("../stored/summary-1.json")).unwrap(),
    );
}

#[test]
fn written_matrices_are_inverses_and_read_back() {
    let desk = Desk::new();
    desk.summary("precision wine.csv --l1 0.1 --out a");
    let c = desk.matrix("a/precision.csv");
    let w = desk.matrix("a/covariance.csv");
    assert!((0..13).all(|i| ((0..13).map(|k| c[i][k] * w[k][i]).sum::<f64>() - 1.0).abs() < 1e-12));
    assert!(
        (desk.matrix("a/partial-correlation.csv")[5][6] + c[5][6] / (c[5][5] * c[6][6]).sqrt())
            .abs()
            < 1e-15
    );

    desk.summary("covariance wine.csv --l1 0 --out b");
    let again = desk.summary("precision b/covariance.csv --input covariance --samples 178");
    assert!(is_near(&again["l1"], 0.060993246, 1e-8) && again["samples"] == 178);

    desk.write("first.csv", include_str!("../stored/covariance-1.csv"));
    desk.summary("nearest first.csv --out c");
    assert_eq!(
        desk.read("c/covariance.csv"),
        include_str!("../stored/covariance-1.csv")
    );
}

#[test]
fn the_same_seed_gives_the_same_bytes() {
    let desk = Desk::new();
    for out in ["a", "b"] {
        desk.summary(&format!(
            "precision wine.csv --select cv --seed 5 --threads 2 --out {out}"
        ));
    }
    for file in ["precision.csv", "path.csv", "edges.csv", "graph.graphml"] {
        assert_eq!(
            desk.read(&format!("a/{file}")),
            desk.read(&format!("b/{file}"))
        );
    }
}

#[test]
fn names_stay_text_everywhere() {
    let desk = Desk::new();
    let rows = desk
        .read("wine.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').take(4).collect::<Vec<_>>().join(",") + "\n")
        .collect::<String>();
    desk.write(
        "names.csv",
        &format!("=1+1,<script>alert(1)</script>,\"a\"\"b;=c\",\u{1b}[31mred\n{rows}"),
    );
    let outcome = desk.run("precision names.csv --l1 0.01 --out a");
    assert!(outcome.stdout.contains("=1+1") && !outcome.stdout.contains('\u{1b}'));
    for file in ["a/report.html", "a/graph.graphml"] {
        assert!(
            desk.read(file).contains("&lt;script&gt;alert")
                && !desk.read(file).contains("<script>alert")
                && !desk.read(file).contains('\u{1b}')
        );
    }
    for file in ["a/edges.csv", "a/precision.csv"] {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(desk.0.path().join(file))
            .unwrap();
        assert!(
            reader
                .records()
                .all(|record| record.unwrap().iter().all(|cell| !cell.starts_with('=')))
        );
    }
    desk.summary("nearest a/covariance.csv --out b");
    assert_eq!(
        desk.read("b/covariance.csv").lines().next(),
        desk.read("a/covariance.csv").lines().next()
    );
    assert!(desk.read("b/graph.graphml").contains(">=1+1<"));
}

#[test]
fn above_5000_variables_the_matrix_is_written_sparse() {
    let desk = Desk::new();
    // Only the first two columns agree.
    let cell = |row: usize, column: usize| {
        (((row * 5_001 + column.max(1)) as f64).powi(2).sin() * 1e3)
            .fract()
            .to_string()
    };
    let rows: String = (0..40)
        .map(|row| {
            (0..5_001)
                .map(|column| cell(row, column))
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        })
        .collect();
    desk.write("wide.csv", &rows);
    assert_eq!(
        desk.summary("precision wide.csv --l1 0.95 --out out")["edges"],
        1
    );
    let sparse = desk.read("out/precision.mtx");
    assert!(
        sparse.starts_with("%%MatrixMarket matrix coordinate real symmetric\n5001 5001 5002\n")
            && sparse.lines().last().unwrap().starts_with("2 1 -")
    );
    assert!(
        !desk.0.path().join("out/precision.csv").exists()
            && desk.read("out/variables.csv").ends_with("5001,V5001\n")
    );
}
