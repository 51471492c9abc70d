//! `joint` and `compare`.

use crate::Desk;

/// 600 rows of four measurements, with each of 200 persons at the doses 10, 0 and 5. Only the
/// highest dose links `a` and `b`.
fn trial() -> String {
    let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
    let mut text = "a,b,c,d,dose,person\n".to_owned();
    for row in 0..600 {
        let dose = [10, 0, 5][row % 3];
        let [a, b, c, d] = [0, 1, 2, 3].map(|j| wave(row, j));
        let b = if dose == 10 { b + a } else { b };
        text += &format!("{a},{b},{c},{},{dose},p{}\n", d + c, row / 3);
    }
    text
}

#[test]
fn joint_writes_a_folder_for_each_group_and_the_edges_that_differ() {
    let desk = Desk::new();
    let summary =
        desk.summary("joint wine.csv --window 89 --coupling fused --l1 0.1 --share 0.1 --out out");
    let [first, second] =
        ["1", "2"].map(|group| desk.matrix(&format!("out/{group}/precision.csv")));
    let pairs = || (0..13).flat_map(|j| (0..j).map(move |i| (i, j)));
    let differing = pairs()
        .filter(|&(i, j)| first[i][j] != second[i][j])
        .count();
    assert_eq!(
        summary["edges"],
        pairs()
            .filter(|&(i, j)| first[i][j] != 0.0 || second[i][j] != 0.0)
            .count()
    );
    assert!(
        (1..differing).contains(&(desk.read("out/differences.csv").lines().count() - 1))
            && summary["edges"] != differing
    );
    assert!(
        desk.read("out/groups.csv")
            .contains("2,\"rows 90 to 178\",89")
            && desk.read("out/report.html").contains("covest compare")
    );
    assert!(
        desk.run("joint wine.csv --by 13")
            .stderr
            .contains("over 100")
    );
}

#[test]
fn compare_lists_only_the_edge_that_differs() {
    let desk = Desk::new();
    desk.write("trial.csv", &trial());
    for flags in ["", " --paired person", " --paired 6 --columns 1-4 --seed 3"] {
        let summary = desk.summary(&format!(
            "compare trial.csv --by dose --fdr 0.05 --out out{flags}"
        ));
        assert!(summary["p_value"].as_f64().unwrap() < 0.01 && summary["variables"] == 4);
        assert_eq!(summary["paired"].is_null(), flags.is_empty());
        let differences = desk.read("out/differences.csv");
        let lines: Vec<&str> = differences.lines().collect();
        assert!(lines[0].starts_with("source,target,q_value,partial_correlation_1,"));
        assert!(
            lines.len() == 2 && lines[1].starts_with("a,b,"),
            "{differences}"
        );
        let first: f64 = lines[1].split(',').nth(3).unwrap().parse().unwrap();
        assert!((desk.matrix("out/1/partial-correlation.csv")[0][1] - first).abs() < 1e-6);
        assert!(
            desk.read("out/report.html")
                .contains("<dt>Differing</dt><dd>1 edge,")
        );
    }
    for (flags, cause) in [
        ("--by dose --paired dose", "cannot be one column"),
        ("--by dose --permutations 5", "--permutations"),
        ("--by person", "over 100"),
    ] {
        let refused = desk.run(&format!("compare trial.csv {flags}"));
        assert!(
            refused.code == 1 && refused.stderr.contains(cause),
            "{}",
            refused.stderr
        );
    }
}

#[test]
fn doses_that_are_out_of_order_are_named_and_can_be_sorted() {
    let desk = Desk::new();
    desk.write("trial.csv", &trial());
    let line = "joint trial.csv --by dose --coupling sequence";
    let unsorted = desk.summary(line);
    assert!(unsorted["warnings"].to_string().contains("--sort-groups"));
    let sorted = desk.summary(&format!("{line} --sort-groups --out out"));
    assert_eq!(sorted["groups"], serde_json::json!(["0", "5", "10"]));
    assert!(sorted["warnings"].as_array().unwrap().is_empty());
    assert!(desk.matrix("out/3/partial-correlation.csv")[0][1] > 0.6);
    let refused = desk.run("joint cultivars.csv --by cultivar --sort-groups");
    assert!(refused.code == 1 && refused.stderr.contains("Barolo"));
}

#[test]
fn joint_and_latent_refit_and_take_known_edges_and_a_bootstrap() {
    let desk = Desk::new();
    desk.write("trial.csv", &trial());
    desk.write("known.csv", ",a,b,c,d\na,,,,1\nb,,,,\nc,,,,0\nd,,,,\n");
    for (model, folder) in [("joint --by dose", "out/2"), ("latent --drop dose", "out")] {
        let line = format!("{model} trial.csv --known known.csv --bootstrap 4 --out out");
        assert_eq!(desk.summary(&format!("{line} --no-refit"))["refit"], false);
        let summary = desk.summary(&line);
        assert!(summary["refit"] == true && summary["bootstrap"]["draws"] == 4);
        let precision = desk.matrix(&format!("{folder}/precision.csv"));
        assert!(precision[0][3] != 0.0 && precision[2][3] == 0.0);
        assert!(
            desk.read(&format!("{folder}/bootstrap.csv"))
                .contains("a,d,1,")
        );
    }
}
