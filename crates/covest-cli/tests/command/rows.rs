//! Covariates, time series and hidden factors, from the file to the results.

use serde_json::json;

use crate::Desk;

/// The wines, with a further column.
fn with_column(desk: &Desk, title: &str, cell: impl Fn(usize) -> String) {
    let wines = desk.read("wine.csv");
    let cells = std::iter::once(title.to_owned()).chain((0..).map(cell));
    let lines = wines.lines().zip(cells);
    let text: String = lines
        .map(|(line, cell)| format!("{line},{cell}\n"))
        .collect();
    desk.write("more.csv", &text);
}

#[test]
fn the_warning_about_a_label_names_the_flag_that_mends_it() {
    let desk = Desk::new();
    let plain = desk.summary("graph cultivars.csv");
    let warnings = plain["warnings"].as_array().unwrap();
    let first = warnings[0].as_str().unwrap();
    assert!(first.contains("\"cultivar\"") && first.contains("--adjust"));

    let adjusted = desk.summary("graph cultivars.csv --adjust cultivar");
    assert_eq!(adjusted["categorical"], json!(["cultivar"]));
    assert!(!adjusted["warnings"].to_string().contains("cultivar"));
    assert!(adjusted["edges"].as_u64() < plain["edges"].as_u64());
    desk.write(
        "slip.csv",
        &desk.read("cultivars.csv").replacen("Barolo", "barolo", 2),
    );
    assert!(
        desk.run("graph slip.csv --adjust cultivar")
            .stderr
            .contains("as two levels")
    );
    for model in ["precision", "covariance", "latent", "joint --window 89"] {
        let summary = desk.summary(&format!("{model} cultivars.csv --l1 0.2 --adjust 14"));
        assert_eq!(summary["adjusted"], json!(["cultivar"]));
    }
}

#[test]
fn each_covariate_is_a_number_or_a_category_as_its_name_and_values_say() {
    let desk = Desk::new();
    let is_category = |title: &str, flags: &str, value: fn(usize) -> usize| {
        with_column(&desk, title, |row| value(row).to_string());
        let summary = desk.summary(&format!("graph more.csv --adjust {title}{flags}"));
        assert_eq!(summary["variables"], 13);
        let is_warned = summary["warnings"].to_string().contains("--categorical");
        (summary["categorical"] == json!([title]), is_warned)
    };
    assert_eq!(
        is_category("age", "", |row| 20 + row * 7 % 60),
        (false, false)
    );
    assert_eq!(is_category("id", "", |row| row), (false, false));
    assert_eq!(is_category("site", "", |row| row % 5), (false, true));
    assert_eq!(
        is_category("site", " --categorical site", |row| row % 5),
        (true, false)
    );
    assert_eq!(is_category("subject", "", |row| row % 40), (true, false));
    assert_eq!(
        is_category("v", " --columns 1-13", |row| row / 6),
        (true, false)
    );
}

#[test]
fn bad_covariates_and_counts_are_refused_by_name() {
    let desk = Desk::new();
    with_column(&desk, "dose", |row| {
        if row == 4 {
            "high".into()
        } else {
            row.to_string()
        }
    });
    for (line, wanted) in [
        ("graph more.csv --adjust dose", "line 6"),
        ("graph more.csv --categorical dose", "degrees of freedom"),
        (
            "graph wine.csv --adjust ward",
            "--adjust: there is no column",
        ),
        ("graph wine.csv --counts", "\"alcohol\" has the value 14.23"),
        ("graph wine.csv --lags 1 --noise-sd auto", "learnt noise"),
        (
            "graph wine.csv --input covariance --time-series",
            "--time-series needs samples",
        ),
    ] {
        let outcome = desk.run(line);
        assert!(
            outcome.code == 1 && outcome.stderr.contains(wanted),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_row_that_is_dropped_from_a_time_series_is_a_missed_step() {
    let desk = Desk::new();
    with_column(&desk, "x", |row| {
        if row % 10 == 5 {
            "NA".into()
        } else {
            (row * row % 17).to_string()
        }
    });
    let summary = desk.summary("graph more.csv --lags 1 --missing complete --correlation pearson");
    assert_eq!(summary["samples"], 178);
    assert!(
        summary["warnings"][0]
            .as_str()
            .unwrap()
            .contains("dropped 18 rows")
    );
}

#[test]
fn lags_and_factors_write_their_files() {
    let desk = Desk::new();
    let summary = desk.summary("graph wine.csv --lags 2 --factors 1 --out out");
    let lagged = desk.read("out/lagged-edges.csv");
    assert!(
        lagged.starts_with("source,target,lag,coefficient,q_value,standard_error,lower,upper\n")
    );
    assert_eq!(summary["lagged_edges"], lagged.lines().count() - 1);
    assert!(
        summary["factors"] == 1
            && desk
                .read("out/loadings.csv")
                .starts_with("variable,factor_1\n")
    );
    assert!(desk.read("out/report.html").contains("1 step later"));
}
