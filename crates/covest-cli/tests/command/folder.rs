//! The folder of `--out` loses nothing: neither earlier results nor the user's files.

use std::fs;

use super::Desk;

#[test]
fn each_failure_has_its_status_and_leaves_earlier_results_whole() {
    let desk = Desk::new();
    desk.summary("precision wine.csv --l1 0.1 --out out");
    let before = desk.read("out/precision.csv");
    desk.write("bad.csv", ",a,b\na,1,0.5\nb,0.4,1\n");
    desk.write("indefinite.csv", "1,0.9,-0.9\n0.9,1,0.9\n-0.9,0.9,1\n");
    let failures = [
        ("precision absent.csv", 1, "absent.csv"),
        ("graph wine.csv --fdr 1", 1, "--fdr"),
        ("graph wine.csv --groups bad.csv", 1, "--groups"),
        ("graph indefinite.csv --input covariance", 1, "--samples"),
        ("precision wine.csv --l1 -1", 1, "--l1"),
        (
            "precision wine.csv --l1 0.1 --noise-sd 0.2",
            1,
            "\"nonflavanoid_phenols\"",
        ),
        (
            "precision wine.csv --l1 0.1 --memory-limit 0.00001",
            1,
            "--memory-limit",
        ),
        (
            "precision bad.csv --input covariance --l1 0.1",
            1,
            "row \"b\", column \"a\"",
        ),
        (
            "precision indefinite.csv --input covariance --l1 0.1",
            1,
            "-8.000e-1",
        ),
        (
            "precision indefinite.csv --input covariance",
            1,
            "--samples",
        ),
        (
            "covariance indefinite.csv --input covariance",
            1,
            "needs the samples",
        ),
        ("nearest out/covariance.csv", 1, "overwrite"),
        ("precision wine.csv --l1 0.1 --select cv", 2, "--select"),
        ("precision wine.csv --l1 much", 2, "--l1"),
    ];
    for (line, code, word) in failures {
        let outcome = desk.run(&format!("{line} --out out"));
        assert!(
            outcome.code == code && outcome.stderr.contains(word) && outcome.stdout.is_empty(),
            "{line}: {}",
            outcome.stderr
        );
        assert_eq!(desk.read("out/precision.csv"), before);
    }
    for limit in ["--max-iter 1", "--time-limit 0"] {
        assert_eq!(
            desk.run(&format!("precision wine.csv --l1 0.01 {limit} --out early"))
                .code,
            3
        );
        assert!(
            desk.read("early/summary.json")
                .contains("\"converged\": false")
                && desk.matrix("early/precision.csv").len() == 13
        );
    }
}

#[test]
fn a_rerun_removes_only_the_files_that_were_ours_and_are_unchanged() {
    let desk = Desk::new();
    let exists = |name: &str| desk.0.path().join(name).exists();
    desk.summary("joint wine.csv --window 60 --l1 0.2 --share 0.1 --out out");
    desk.write("out/2/edges.csv", "my notes");
    desk.write("out/path.csv", "my path");
    desk.summary("precision wine.csv --l1 0.2 --out out");
    assert!(!exists("out/1") && !exists("out/2/precision.csv") && !exists("out/differences.csv"));
    assert_eq!(
        (desk.read("out/2/edges.csv"), desk.read("out/path.csv")),
        ("my notes".into(), "my path".into())
    );
    desk.summary("covariance wine.csv --l1 0.2 --out out");
    assert!(!exists("out/precision.csv") && exists("out/covariance.csv"));
}

#[test]
fn the_input_is_never_overwritten_however_it_is_reached() {
    let desk = Desk::new();
    let wine = desk.read("wine.csv");
    fs::hard_link(
        desk.0.path().join("wine.csv"),
        desk.0.path().join("edges.csv"),
    )
    .unwrap();
    for line in ["graph - --out .", "graph wine.csv --out new/.."] {
        let outcome = desk.run(line);
        assert!(
            outcome.code == 1 && outcome.stderr.contains("overwrite"),
            "{}",
            outcome.stderr
        );
    }
    assert!(desk.read("edges.csv") == wine && !desk.0.path().join("new").exists());
}
