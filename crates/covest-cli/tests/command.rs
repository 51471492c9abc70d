//! The command as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds `wine.csv`, in which the command runs.
struct Desk(TempDir);

struct Outcome {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::copy(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/wine.csv"),
            desk.0.path().join("wine.csv"),
        )
        .unwrap();
        desk
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Standard input is the wine table too.
    fn run(&self, line: &str) -> Outcome {
        let input = Stdio::from(fs::File::open(self.0.path().join("wine.csv")).unwrap());
        let output = Command::new(env!("CARGO_BIN_EXE_covest"))
            .args(line.split(' '))
            .current_dir(self.0.path())
            .stdin(input)
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            code: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    fn summary(&self, line: &str) -> Value {
        let outcome = self.run(&format!("{line} --json"));
        assert_eq!(outcome.code, 0, "{}", outcome.stderr);
        serde_json::from_str(&outcome.stdout).unwrap()
    }

    fn matrix(&self, name: &str) -> Vec<Vec<f64>> {
        self.read(name)
            .lines()
            .skip(1)
            .map(|line| line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect())
            .collect()
    }
}

fn is_near(value: &Value, expected: f64, tolerance: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() <= tolerance
}

#[test]
fn wine_matches_r_glasso_and_qgraph() {
    let desk = Desk::new();
    for line in ["precision wine.csv --l1 0.1", "precision - --l1 0.1 --solver paper"] {
        let summary = desk.summary(line);
        assert!(
            is_near(&summary["objective"], 8.645434, 1e-6)
                && summary["edges"] == 43
                && summary["converged"] == true
        );
    }
    let summary = desk.summary("precision wine.csv --out out");
    assert!(is_near(&summary["l1"], 0.060993246, 1e-8) && summary["edges"] == 46);
    assert_eq!(desk.read("out/path.csv").lines().filter(|line| line.ends_with("true")).count(), 1);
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

/// The saved summary is format 1. Later releases may add keys, and must keep these with their types.
#[test]
fn the_summary_keeps_the_keys_of_its_first_format() {
    fn assert_keeps(now: &Value, then: &Value) {
        assert_eq!(std::mem::discriminant(now), std::mem::discriminant(then), "{now} was {then}");
        then.as_object().into_iter().flatten().for_each(|(key, value)| assert_keeps(&now[key], value));
    }
    assert_keeps(
        &Desk::new().summary("precision wine.csv"),
        &serde_json::from_str(include_str!("stored/summary-1.json")).unwrap(),
    );
}

#[test]
fn written_matrices_are_inverses_and_read_back() {
    let desk = Desk::new();
    desk.summary("precision wine.csv --l1 0.1 --out a");
    let (c, w) = (desk.matrix("a/precision.csv"), desk.matrix("a/covariance.csv"));
    assert!((0..13).all(|i| ((0..13).map(|k| c[i][k] * w[k][i]).sum::<f64>() - 1.0).abs() < 1e-12));
    assert!(
        (desk.matrix("a/partial-correlation.csv")[5][6] + c[5][6] / (c[5][5] * c[6][6]).sqrt()).abs() < 1e-15
    );

    desk.summary("covariance wine.csv --l1 0 --out b");
    let again = desk.summary("precision b/covariance.csv --input covariance --samples 178");
    assert!(is_near(&again["l1"], 0.060993246, 1e-8) && again["samples"] == 178);

    desk.write("first.csv", include_str!("stored/covariance-1.csv"));
    desk.summary("nearest first.csv --out c");
    assert_eq!(desk.read("c/covariance.csv"), include_str!("stored/covariance-1.csv"));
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
fn noise_and_weights_follow_their_names() {
    let desk = Desk::new();
    let table = "precision wine.csv --columns alcohol,ash,hue --l1 0.01";
    desk.write("row.csv", "hue,alcohol,ash,proline\n0.03,0.2,0.1,9\n");
    desk.write("column.csv", "0.2\n0.1\n0.03\n");
    desk.write("named.csv", "variable,sd\nash,0.1\nhue,0.03\nalcohol,0.2\n");
    for file in ["row.csv", "column.csv", "named.csv"] {
        assert_eq!(
            desk.summary(&format!("{table} --noise-sd {file}"))["noise_sd"],
            serde_json::json!([0.2, 0.1, 0.03])
        );
    }
    desk.write("w.csv", ",ash,hue,alcohol\nash,0,1,inf\nhue,1,0,1\nalcohol,inf,1,0\n");
    assert_eq!(desk.summary(&format!("{table} --weights w.csv --out out"))["edges"], 2);
    assert_eq!(desk.matrix("out/precision.csv")[0][1], 0.0);
}

#[test]
fn every_way_of_choosing_converges() {
    let desk = Desk::new();
    let lines = [
        ("precision wine.csv --select stars", "stars"),
        ("precision wine.csv --noise-sd auto --low-rank auto --grid-size 10", "cv"),
        ("precision wine.csv --noise-sd auto --select ebic --grid-size 10 --correlation kendall", "ebic"),
        ("covariance wine.csv --noise-sd auto --correlation spearman --folds 3", "cv"),
    ];
    lines
        .into_iter()
        .for_each(|(line, criterion)| assert_eq!(desk.summary(line)["selection"]["criterion"], criterion));
    assert!(desk.run("precision wine.csv --l1 2").stderr.contains("empty"));
    assert!(desk.run("precision wine.csv --grid 0.5,0.4").stderr.contains("edge"));
    assert_eq!(desk.run("precision wine.csv --l1 2 --quiet").stderr, "");
}

#[test]
fn the_same_seed_gives_the_same_bytes() {
    let desk = Desk::new();
    for out in ["a", "b"] {
        desk.summary(&format!("precision wine.csv --select cv --seed 5 --threads 2 --out {out}"));
    }
    for file in ["precision.csv", "path.csv", "edges.csv", "graph.graphml"] {
        assert_eq!(desk.read(&format!("a/{file}")), desk.read(&format!("b/{file}")));
    }
}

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
        ("precision wine.csv --l1 0.1 --noise-sd 0.2", 1, "\"nonflavanoid_phenols\""),
        ("precision wine.csv --l1 0.1 --memory-limit 0.00001", 1, "--memory-limit"),
        ("precision bad.csv --input covariance --l1 0.1", 1, "row \"b\", column \"a\""),
        ("precision indefinite.csv --input covariance --l1 0.1", 1, "-8.000e-1"),
        ("precision indefinite.csv --input covariance", 1, "--samples"),
        ("covariance indefinite.csv --input covariance", 1, "needs the samples"),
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
        assert_eq!(desk.run(&format!("precision wine.csv --l1 0.01 {limit} --out early")).code, 3);
        assert!(
            desk.read("early/summary.json").contains("\"converged\": false")
                && desk.matrix("early/precision.csv").len() == 13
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
    desk.write("names.csv", &format!("=1+1,<script>alert(1)</script>,\"a\"\"b;=c\",\u{1b}[31mred\n{rows}"));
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
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).from_path(desk.0.path().join(file)).unwrap();
        assert!(reader.records().all(|record| record.unwrap().iter().all(|cell| !cell.starts_with('='))));
    }
    desk.summary("nearest a/covariance.csv --out b");
    assert_eq!(desk.read("b/covariance.csv").lines().next(), desk.read("a/covariance.csv").lines().next());
    assert!(desk.read("b/graph.graphml").contains(">=1+1<"));
}

#[test]
fn above_5000_variables_the_matrix_is_written_sparse() {
    let desk = Desk::new();
    // Only the first two columns agree.
    let cell = |row: usize, column: usize| {
        (((row * 5_001 + column.max(1)) as f64).powi(2).sin() * 1e3).fract().to_string()
    };
    let rows: String = (0..40)
        .map(|row| (0..5_001).map(|column| cell(row, column)).collect::<Vec<_>>().join(",") + "\n")
        .collect();
    desk.write("wide.csv", &rows);
    assert_eq!(desk.summary("precision wide.csv --l1 0.95 --out out")["edges"], 1);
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

#[test]
fn completions_know_the_flags() {
    assert!(Desk::new().run("completions bash").stdout.contains("--noise-sd"));
}

#[test]
fn graph_writes_each_edge_with_its_interval_and_the_correlations_that_were_fitted() {
    let desk = Desk::new();
    let summary = desk.summary("graph ./wine.csv --fdr 0.05 --out out");
    assert!(summary["model"] == "graph" && summary["correlation"] == "auto" && summary["fdr"] == 0.05);
    let edges = desk.read("out/edges.csv");
    assert!(
        edges.starts_with("source,target,partial_correlation,precision,standard_error,lower,upper,q_value\n")
    );
    for line in edges.lines().skip(1) {
        let cells: Vec<f64> = line.split(',').skip(2).map(|cell| cell.parse().unwrap()).collect();
        assert!(cells[3] < cells[0] && cells[0] < cells[4] && cells[2] > 0.0 && cells[5] <= 0.05);
    }
    // The maximum of the likelihood keeps the correlations on its graph.
    let (fitted, w, c) = (
        desk.matrix("out/input-correlation.csv"),
        desk.matrix("out/covariance.csv"),
        desk.matrix("out/precision.csv"),
    );
    for (i, j) in (0..13).flat_map(|i| (0..13).map(move |j| (i, j))).filter(|&(i, j)| c[i][j] != 0.0) {
        assert!((w[i][j] / (w[i][i] * w[j][j]).sqrt() - fitted[i][j]).abs() < 1e-5);
    }
    assert!(!desk.read("out/report.html").contains("./wine"));
    desk.write("apart.csv", "a,b\n1,1\n2,3\n3,1\n4,2\n1,2\n");
    assert!(desk.run("precision apart.csv").stderr.contains("`covest graph`"));
}

#[test]
fn known_edges_are_read_with_or_without_names() {
    let desk = Desk::new();
    let forms = [
        ",0,1\n0,,\n1,,\n",
        "\n0\n1,,\n",
        ",hue,proline,alcohol\nhue,,,1\nproline,,,0\nalcohol,,,\n",
        "alcohol;proline;hue\n;;\nFALSE;;\nTRUE;NA;\n",
        "\"alcohol\" \"proline\" \"hue\"\n\"alcohol\" 1 0 1\n\"proline\" 0 1 NA\n\"hue\" 1 NA 1\n",
    ];
    for form in forms {
        desk.write("known.csv", form);
        desk.summary("graph wine.csv --columns alcohol,proline,hue --known known.csv --out out");
        let edges = desk.read("out/edges.csv");
        assert!(edges.lines().any(|line| line.starts_with("alcohol,hue") && line.ends_with(',')), "{form}");
        assert!(!edges.contains("alcohol,proline"), "{form}");
    }
    for (form, word) in
        [(",1,\n0,,\n,,\n", "triangle"), (",,\n,,\n,0.5,\n", "0.5"), (",1\n1,\n", "2 variables")]
    {
        desk.write("known.csv", form);
        let outcome = desk.run("graph wine.csv --columns alcohol,proline,hue --known known.csv");
        assert!(outcome.code == 1 && outcome.stderr.contains(word), "{form}: {}", outcome.stderr);
    }
}

#[test]
fn a_flag_with_no_effect_gets_a_warning() {
    let desk = Desk::new();
    let idle = desk.run("precision wine.csv --folds 3");
    assert!(idle.code == 0 && idle.stderr.contains("--folds"));
    assert!(!desk.run("precision wine.csv --select cv --folds 3").stderr.contains("--folds"));
}

#[test]
fn nearest_takes_a_least_eigenvalue_and_fixed_entries() {
    let desk = Desk::new();
    desk.write("matrix.csv", "a,b,c\n1,0.6,-0.9\n0.6,1,0.9\n-0.9,0.9,1\n");
    desk.write("weights.csv", "a,b,c\n1,inf,1\ninf,1,1\n1,1,1\n");
    desk.summary("nearest matrix.csv --weights weights.csv --min-eigenvalue 0.1 --out out");
    // By symmetry the other two are −x and x, and the determinant of `Y − 0.1` is `1.5·(0.27 − 2x²)`.
    let y = desk.matrix("out/covariance.csv");
    assert!(y[0][1] == 0.6 && (y[1][2] - 0.135_f64.sqrt()).abs() < 1e-5);
    let refused = desk.run("nearest matrix.csv --weights weights.csv --min-eigenvalue 0.5");
    assert!(refused.code == 1 && refused.stderr.contains("--min-eigenvalue"));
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
    fs::hard_link(desk.0.path().join("wine.csv"), desk.0.path().join("edges.csv")).unwrap();
    for line in ["graph - --out .", "graph wine.csv --out new/.."] {
        let outcome = desk.run(line);
        assert!(outcome.code == 1 && outcome.stderr.contains("overwrite"), "{}", outcome.stderr);
    }
    assert!(desk.read("edges.csv") == wine && !desk.0.path().join("new").exists());
}

#[test]
fn inspect_shows_what_was_understood_even_of_a_file_that_is_refused() {
    let desk = Desk::new();
    desk.write("t.tsv", "id\tsite\tx\ty\n1\tPlot 7\t1.5\t2\n2\tPlot 9\tNA\t5\n3\tPlot 2\t0.5\t3\n");
    let shown = desk.run("inspect t.tsv").stdout;
    for fact in
        ["each tab", "line 1", "3 samples of 2 variables", "id: an index", "site: text", "x (1)", " NA  5"]
    {
        assert!(shown.contains(fact), "{fact}: {shown}");
    }
    desk.write("bad.csv", "x;y\n1;2\n3;oops\n4;5\n");
    let outcome = desk.run("inspect bad.csv");
    assert!(outcome.code == 1 && outcome.stdout.contains("semicolon") && outcome.stderr.contains("oops"));
}

#[test]
fn joint_writes_a_folder_for_each_group_and_the_edges_that_differ() {
    let desk = Desk::new();
    let summary = desk.summary("joint wine.csv --window 89 --coupling fused --l1 0.1 --share 0.1 --out out");
    let [first, second] = ["1", "2"].map(|group| desk.matrix(&format!("out/{group}/precision.csv")));
    let pairs = || (0..13).flat_map(|j| (0..j).map(move |i| (i, j)));
    let differing = pairs().filter(|&(i, j)| first[i][j] != second[i][j]).count();
    assert_eq!(summary["edges"], pairs().filter(|&(i, j)| first[i][j] != 0.0 || second[i][j] != 0.0).count());
    assert!(
        differing > 0
            && summary["edges"] != differing
            && desk.read("out/differences.csv").lines().count() == differing + 1
    );
    assert!(
        desk.read("out/groups.csv").contains("2,\"rows 90 to 178\",89")
            && desk.read("out/report.html").contains("What changed")
    );
    assert!(desk.run("joint wine.csv --by 13").stderr.contains("over 100"));
}

#[test]
fn latent_and_the_bootstrap_write_their_files() {
    let desk = Desk::new();
    let rank = desk.summary("latent wine.csv --l1 0.05 --low-rank 0.2 --out latent")["rank"].clone();
    assert!(
        rank == desk.matrix("latent/loadings.csv")[0].len() && desk.matrix("latent/low-rank.csv").len() == 13
    );
    assert_eq!(
        desk.summary("graph wine.csv --bootstrap 20 --correlation spearman --out out")["bootstrap"]["draws"],
        20
    );
    assert!(
        desk.read("out/edges.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("q_value,selected,bootstrap_lower,bootstrap_upper")
    );
    assert!(desk.matrix("out/nodes.csv").iter().all(|node| node.len() == 12 && node[4] <= node[5]));
    assert!(desk.read("out/bootstrap.csv").lines().count() >= desk.read("out/edges.csv").lines().count());
}
