//! Each model gives the results of a peer, or of its definition.

use super::{Desk, is_near};

#[test]
fn wine_matches_r_glasso_and_qgraph() {
    let desk = Desk::new();
    for line in [
        "precision wine.csv --l1 0.1",
        "precision - --l1 0.1 --solver paper",
    ] {
        let summary = desk.summary(line);
        assert!(
            is_near(&summary["objective"], 8.645434, 1e-6)
                && summary["edges"] == 43
                && summary["converged"] == true
        );
    }
    let summary = desk.summary("precision wine.csv --out out");
    assert!(is_near(&summary["l1"], 0.060993246, 1e-8) && summary["edges"] == 46);
    assert_eq!(
        desk.read("out/path.csv")
            .lines()
            .filter(|line| line.ends_with("true"))
            .count(),
        1
    );
    assert_eq!(
        (
            desk.read("out/edges.csv").lines().count(),
            desk.read("out/graph.graphml").matches("<edge ").count()
        ),
        (47, 46)
    );
    let report = desk.read("out/report.html");
    assert!(
        report.matches("<svg").count() == 3
            && !report.contains("http:")
            && !report.contains("https:")
            && !report.contains("NaN")
    );

    let readable = desk.run("precision wine.csv");
    assert!(
        readable.stdout.lines().count() <= 24
            && readable.stdout.contains("EBIC")
            && readable.stderr.is_empty()
    );
}

#[test]
fn nearest_matches_near_pd() {
    let desk = Desk::new();
    desk.write("m.csv", "1,1,0\n1,1,1\n0,1,1\n");
    assert_eq!(desk.summary("nearest m.csv --out out")["model"], "nearest");
    let nearest = desk.matrix("out/covariance.csv");
    assert!((nearest[0][1] - 0.7606899).abs() < 1e-6 && (nearest[0][2] - 0.1572981).abs() < 1e-6);
}

#[test]
fn every_way_of_choosing_converges() {
    let desk = Desk::new();
    let lines = [
        ("precision wine.csv --select stars", "stars"),
        (
            "precision wine.csv --noise-sd auto --low-rank auto --grid-size 10",
            "cv",
        ),
        (
            "precision wine.csv --noise-sd auto --select ebic --grid-size 10 --correlation kendall",
            "ebic",
        ),
        (
            "covariance wine.csv --noise-sd auto --correlation spearman --folds 3",
            "cv",
        ),
    ];
    for (line, criterion) in lines {
        assert_eq!(desk.summary(line)["selection"]["criterion"], criterion);
    }
    assert!(
        desk.run("precision wine.csv --l1 2")
            .stderr
            .contains("empty")
    );
    assert!(
        desk.run("precision wine.csv --grid 0.5,0.4")
            .stderr
            .contains("edge")
    );
    assert_eq!(desk.run("precision wine.csv --l1 2 --quiet").stderr, "");
}

#[test]
fn graph_writes_each_edge_with_its_interval_and_the_correlations_that_were_fitted() {
    let desk = Desk::new();
    let summary = desk.summary("graph ./wine.csv --fdr 0.05 --out out");
    assert!(
        summary["model"] == "graph" && summary["correlation"] == "auto" && summary["fdr"] == 0.05
    );
    let edges = desk.read("out/edges.csv");
    assert!(edges.starts_with(
        "source,target,partial_correlation,precision,standard_error,lower,upper,q_value\n"
    ));
    for line in edges.lines().skip(1) {
        let cells: Vec<f64> = line
            .split(',')
            .skip(2)
            .map(|cell| cell.parse().unwrap())
            .collect();
        assert!(cells[3] < cells[0] && cells[0] < cells[4] && cells[2] > 0.0 && cells[5] <= 0.05);
    }
    // The maximum of the likelihood keeps the correlations on its graph.
    let fitted = desk.matrix("out/input-correlation.csv");
    let w = desk.matrix("out/covariance.csv");
    let c = desk.matrix("out/precision.csv");
    for (i, j) in (0..13)
        .flat_map(|i| (0..13).map(move |j| (i, j)))
        .filter(|&(i, j)| c[i][j] != 0.0)
    {
        assert!((w[i][j] / (w[i][i] * w[j][j]).sqrt() - fitted[i][j]).abs() < 1e-5);
    }
    assert!(!desk.read("out/report.html").contains("./wine"));
    desk.write("apart.csv", "a,b\n1,1\n2,3\n3,1\n4,2\n1,2\n");
    assert!(
        desk.run("precision apart.csv")
            .stderr
            .contains("`covest graph`")
    );
}

#[test]
fn nearest_takes_a_least_eigenvalue_and_fixed_entries() {
    let desk = Desk::new();
    desk.write("matrix.csv", "a,b,c\n1,0.6,-0.9\n0.6,1,0.9\n-0.9,0.9,1\n");
    desk.write("weights.csv", "a,b,c\n1,inf,1\ninf,1,1\n1,1,1\n");
    desk.summary("nearest matrix.csv --weights weights.csv --min-eigenvalue 0.1 --out out");
    // By symmetry the other two are −x and x, and the determinant of `Y − 0.1` is
    // `1.5·(0.27 − 2x²)`.
    let y = desk.matrix("out/covariance.csv");
    assert!(y[0][1] == 0.6 && (y[1][2] - 0.135_f64.sqrt()).abs() < 1e-5);
    let refused = desk.run("nearest matrix.csv --weights weights.csv --min-eigenvalue 0.5");
    assert!(refused.code == 1 && refused.stderr.contains("--min-eigenvalue"));
}

#[test]
fn latent_and_the_bootstrap_write_their_files() {
    let desk = Desk::new();
    let rank =
        desk.summary("latent wine.csv --l1 0.05 --low-rank 0.2 --out latent")["rank"].clone();
    assert!(
        rank == desk.matrix("latent/loadings.csv")[0].len()
            && desk.matrix("latent/low-rank.csv").len() == 13
    );
    assert_eq!(
        desk.summary("graph wine.csv --bootstrap 20 --correlation spearman --out out")["bootstrap"]
            ["draws"],
        20
    );
    assert!(
        desk.read("out/edges.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("q_value,selected,bootstrap_lower,bootstrap_upper")
    );
    assert!(
        desk.matrix("out/nodes.csv")
            .iter()
            .all(|node| node.len() == 13 && node[4] <= node[5])
    );
    assert!(
        desk.read("out/bootstrap.csv").lines().count()
            >= desk.read("out/edges.csv").lines().count()
    );
}

#[test]
fn graph_uses_rows_with_gaps_unless_told_otherwise() {
    let desk = Desk::new();
    let mut lines: Vec<String> = desk.read("wine.csv").lines().map(String::from).collect();
    // Two rows in three lose their last cell.
    for (row, line) in lines.iter_mut().enumerate().skip(1) {
        if row % 3 != 0 {
            line.truncate(line.rfind(',').unwrap() + 1);
        }
    }
    desk.write("gaps.csv", &lines.join("\n"));

    for (flags, method) in [
        ("", "--missing em"),
        (" --correlation spearman", "--missing pairwise"),
    ] {
        let summary = desk.summary(&format!("graph gaps.csv{flags}"));
        assert!(summary["samples"] == 178 && summary["notes"].to_string().contains(method));
    }
    assert_eq!(
        desk.summary("graph gaps.csv --missing complete")["samples"],
        59
    );
    assert_eq!(desk.run("graph gaps.csv --correlation pearson").code, 1);
}

#[test]
fn a_singular_covariance_names_both_remedies_and_the_first_mends_it() {
    let desk = Desk::new();
    let wine = desk.read("wine.csv");
    desk.write(
        "few.csv",
        &wine.lines().take(11).collect::<Vec<_>>().join("\n"),
    );
    let warnings = desk.summary("covariance few.csv --l1 0.01")["warnings"].to_string();
    assert!(warnings.contains("--min-eigenvalue auto") && warnings.contains("--select cv"));
    let given = desk.summary("covariance few.csv --l1 0.01 --min-eigenvalue 0.2");
    let chosen = desk.summary("covariance few.csv --min-eigenvalue auto --out out");
    assert!(given["min_eigenvalue"] == 0.2 && chosen["min_eigenvalue"].as_f64() > Some(0.0));
    assert!(!format!("{given}{chosen}").contains("singular"));
    assert!(desk.read("out/path.csv").contains(",min_eigenvalue\n"));
    for floor in ["0.1", "auto"] {
        let refused = desk.run(&format!("precision few.csv --min-eigenvalue {floor}"));
        assert!(refused.code == 1 && refused.stderr.contains("covariance"));
    }
}
