//! Flags, and the files that they name.

use super::Desk;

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
    desk.write(
        "w.csv",
        ",ash,hue,alcohol\nash,0,1,inf\nhue,1,0,1\nalcohol,inf,1,0\n",
    );
    assert_eq!(
        desk.summary(&format!("{table} --weights w.csv --out out"))["edges"],
        2
    );
    assert_eq!(desk.matrix("out/precision.csv")[0][1], 0.0);
}

#[test]
fn completions_know_the_flags() {
    assert!(
        Desk::new()
            .run("completions bash")
            .stdout
            .contains("--noise-sd")
    );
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
        assert!(
            edges
                .lines()
                .any(|line| line.starts_with("alcohol,hue") && line.ends_with(',')),
            "{form}"
        );
        assert!(!edges.contains("alcohol,proline"), "{form}");
    }
    for (form, word) in [
        (",1,\n0,,\n,,\n", "triangle"),
        (",,\n,,\n,0.5,\n", "0.5"),
        (",1\n1,\n", "2 variables"),
    ] {
        desk.write("known.csv", form);
        let outcome = desk.run("graph wine.csv --columns alcohol,proline,hue --known known.csv");
        assert!(
            outcome.code == 1 && outcome.stderr.contains(word),
            "{form}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn a_flag_with_no_effect_gets_a_warning() {
    let desk = Desk::new();
    let idle = desk.run("precision wine.csv --folds 3");
    assert!(idle.code == 0 && idle.stderr.contains("--folds"));
    assert!(
        !desk
            .run("precision wine.csv --select cv --folds 3")
            .stderr
            .contains("--folds")
    );
}

#[test]
fn inspect_shows_what_was_understood_even_of_a_file_that_is_refused() {
    let desk = Desk::new();
    desk.write(
        "t.tsv",
        "id\tsite\tx\ty\n1\tPlot 7\t1.5\t2\n2\tPlot 9\tNA\t5\n3\tPlot 2\t0.5\t3\n",
    );
    let shown = desk.run("inspect t.tsv").stdout;
    for fact in [
        "each tab",
        "line 1",
        "3 samples of 2 variables",
        "id: an index",
        "site: text",
        "x (1)",
        " NA  5",
    ] {
        assert!(shown.contains(fact), "{fact}: {shown}");
    }
    desk.write("bad.csv", "x;y\n1;2\n3;oops\n4;5\n");
    let outcome = desk.run("inspect bad.csv");
    assert!(
        outcome.code == 1
            && outcome.stdout.contains("semicolon")
            && outcome.stderr.contains("oops")
    );
}
