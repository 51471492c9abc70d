//! The figure's files, the measures of the variables, and the words of the summary and the report.

use crate::Desk;

/// The numbers under a `title` of a table, with NaN for an empty cell.
fn column(desk: &Desk, file: &str, title: &str) -> Vec<f64> {
    let text = desk.read(file);
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let at = rows.next().unwrap().iter().position(|&own| own == title);
    rows.map(|row| row[at.unwrap()].parse().unwrap_or(f64::NAN))
        .collect()
}

/// The places of a figure's nodes, with their names.
fn nodes(svg: &str) -> Vec<(String, String)> {
    let between = |line: &str, start: &str, end: char| {
        Some(line.split_once(start)?.1.split_once(end)?.0.to_owned())
    };
    let node = |line| {
        Some((
            between(line, "<title>", '<')?,
            between(line, "translate(", ')')?,
        ))
    };
    let mut nodes: Vec<_> = svg.lines().filter_map(node).collect();
    nodes.sort();
    nodes
}

fn methods(desk: &Desk, line: &str) -> String {
    desk.summary(&format!("{line} --out out"));
    let report = desk.read("out/report.html");
    let (_, rest) = report.split_once("<p id=\"methods\">").unwrap();
    let (text, references) = rest.split_once("</p>").unwrap();
    // Each reference is cited, by its first author and its year, and nothing else is.
    let references = references.split_once("</ul>").unwrap().0;
    let mut citations = 0;
    for reference in references.split("<li>").skip(1) {
        let author = reference.split_once(',').unwrap().0;
        let year = &reference.split_once('(').unwrap().1[..5];
        let cites = |part: &&str| part.trim().starts_with(author) && part.ends_with(&year[..4]);
        let count = text.split(['(', ';', ')']).filter(cites).count();
        assert!(count > 0, "{reference} is not cited in {text}");
        citations += count;
    }
    assert_eq!(
        text.matches(", 19").count() + text.matches(", 20").count(),
        citations,
        "{text}"
    );
    text.to_owned()
}

#[test]
fn a_layout_that_is_given_back_makes_another_graph_match() {
    let desk = Desk::new();
    desk.summary("graph wine.csv --out a");
    desk.summary("graph wine.csv --layout a/layout.csv --out same");
    assert_eq!(desk.read("same/network.svg"), desk.read("a/network.svg"));

    desk.summary("precision wine.csv --l1 0.3 --out own");
    desk.summary("precision wine.csv --l1 0.3 --layout a/layout.csv --out b");
    assert_ne!(desk.read("own/layout.csv"), desk.read("a/layout.csv"));
    assert_eq!(desk.read("b/layout.csv"), desk.read("a/layout.csv"));
    assert_eq!(
        nodes(&desk.read("b/network.svg")),
        nodes(&desk.read("a/network.svg"))
    );

    // As a spreadsheet saves it, as R saves a matrix, and with the columns turned round.
    let plain = desk.read("a/layout.csv");
    let sheet = plain
        .replace(',', ";")
        .replace('.', ",")
        .replace('\n', "\r\n");
    let turned = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n";
    for text in [
        format!("\u{feff}{sheet}"),
        plain.replace("variable,", ""),
        plain.lines().map(turned).collect(),
    ] {
        desk.write("given.csv", &text);
        desk.summary("graph wine.csv --layout given.csv --out c");
        assert_eq!(desk.read("c/layout.csv"), plain);
    }
}

#[test]
fn a_faulty_layout_is_refused_with_its_cause() {
    let desk = Desk::new();
    for (text, cause) in [
        (
            "ash,1,2\nhue,2,1\n",
            "no place for \"alcohol\" and 10 other variables",
        ),
        ("ash,1,far\n", "\"ash\" needs two numbers"),
        ("ash,1,2\nash,2,1\n", "\"ash\" has two places"),
        ("salt,1,2\n", "none of the variables"),
    ] {
        desk.write("given.csv", text);
        let outcome = desk.run("graph wine.csv --layout given.csv --out out");
        assert!(
            outcome.code == 1 && outcome.stderr.contains(cause),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn each_group_has_a_panel_and_all_share_one_layout() {
    let desk = Desk::new();
    let numbered = desk.read("cultivars.csv").replace("Barolo", "1");
    desk.write(
        "numbered.csv",
        &numbered.replace("Grignolino", "2").replace("Barbera", "3"),
    );
    let outcome = desk.run("joint numbered.csv --by cultivar --out out");
    assert!(
        outcome
            .stdout
            .contains("Groups       1 (59 samples), 2 (71"),
        "{}",
        outcome.stdout
    );

    let whole = desk.read("out/network.svg");
    for title in ["Group 1 (n = 59)", "Group 3 (n = 48)", "What differs"] {
        assert!(whole.contains(title), "{title}");
    }
    assert_eq!(nodes(&whole).len(), 4 * 13);
    assert_eq!(
        nodes(&desk.read("out/1/network.svg")),
        nodes(&desk.read("out/3/network.svg"))
    );
    let rows = |file: &str| desk.read(file).lines().count() - 1;
    let edges =
        ["1/edges", "2/edges", "3/edges", "differences"].map(|it| rows(&format!("out/{it}.csv")));
    assert_eq!(
        whole.matches("data-ends").count(),
        edges.iter().sum::<usize>()
    );
}

#[test]
fn bridge_strengths_sum_the_edges_that_lead_to_other_groups() {
    let desk = Desk::new();
    desk.write(
        "groups.csv",
        "alcohol,a\nmalic_acid,b\nash,a\nproline,b\nhue,c\n",
    );
    desk.summary("precision wine.csv --l1 0.02 --groups groups.csv --out out");
    let weights = desk.matrix("out/partial-correlation.csv");
    let found = column(&desk, "out/nodes.csv", "bridge_strength");
    for (variable, others) in [(0, &[1, 12, 10][..]), (10, &[0, 1, 2, 12])] {
        let sum: f64 = others
            .iter()
            .map(|&other| weights[variable][other].abs())
            .sum();
        assert!(sum > 0.1 && (found[variable] - sum).abs() < 1e-12);
    }
    assert!(found[3].is_nan());
}

#[test]
fn the_summary_leads_with_the_findings_and_the_warnings() {
    let text = Desk::new().run("graph cultivars.csv").stdout;
    let order = [
        "Graph ",
        "Warning ",
        "Strongest edges",
        "Model ",
        "Certificate ",
    ];
    assert!(
        order
            .map(|start| text.find(&format!("\n{start}")).unwrap())
            .is_sorted(),
        "{text}"
    );
}

#[test]
fn the_methods_say_what_was_done_and_no_more() {
    let desk = Desk::new();
    let cases: [(&str, &[&str], &[&str]); 8] = [
        (
            "graph cultivars.csv --adjust cultivar --fdr 0.05 --bootstrap 5",
            &[
                "178 samples of 13",
                "3 levels",
                "rate of 0.05",
                "Logarithms",
                "5 draws",
            ],
            &["lasso", "noise", "EM"],
        ),
        (
            "graph wine.csv --correlation pearson --lags 1 --columns 1-5",
            &["time series", "up to 1 step back"],
            &["Normal scores", "adjusted"],
        ),
        (
            "precision wine.csv --ebic-gamma 0.25 --correlation kendall",
            &["graphical lasso", "γ = 0.25", "Kendall"],
            &["false discovery"],
        ),
        (
            "precision wine.csv --l1 0.2 --penalty mcp --noise-sd 0.01",
            &[
                "penalty was 0.2",
                "minimax",
                "deviation of 0.01, taken as known",
            ],
            &["chosen"],
        ),
        (
            "covariance wine.csv --folds 3 --seed 7",
            &["3-fold", "seed 7"],
            &["Bayesian"],
        ),
        (
            "latent wine.csv --l1 0.1 --low-rank 0.5",
            &["hidden factor"],
            &["refitted"],
        ),
        (
            "joint cultivars.csv --by cultivar --coupling fused",
            &["3 groups", "fused", "refitted"],
            &[],
        ),
        (
            "compare cultivars.csv --by cultivar --permutations 99",
            &["99 permutations"],
            &["penalty"],
        ),
    ];
    for (line, said, unsaid) in cases {
        let text = methods(&desk, line);
        assert!(
            said.iter().all(|part| text.contains(part)),
            "{line}: {text}"
        );
        assert!(
            !unsaid.iter().any(|part| text.contains(part)),
            "{line}: {text}"
        );
    }

    assert_eq!(
        desk.run("precision wine.csv --l1 0.01 --max-iter 1 --out out")
            .code,
        3
    );
    assert!(
        desk.read("out/report.html")
            .contains("stopped before it was complete")
    );
}
