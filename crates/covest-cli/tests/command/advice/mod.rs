//! Follows the remedies that messages give. `cases.txt` has a run that gives each.

mod tables;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::Desk;

/// A run, some words of the message that it gives, and what the user does for each remedy in that.
struct Case {
    run: &'static str,
    sign: &'static str,
    remedies: Vec<&'static str>,
}

fn cases() -> impl Iterator<Item = Case> {
    let lines = include_str!("cases.txt").lines();
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| {
        let fields: Vec<&str> = line.split(" | ").collect();
        Case {
            run: fields[0],
            sign: fields[1],
            remedies: fields[2..].to_vec(),
        }
    })
}

/// The flags in a `text`.
fn flags(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !(c.is_ascii_alphanumeric() || c == '-'));
    let is_flag = |word: &&str| {
        let name = word.strip_prefix("--");
        name.is_some_and(|name| name.starts_with(char::is_alphabetic))
    };
    words.filter(is_flag).collect()
}

/// The flags that a `message` says are to be taken away.
fn replaced(message: &str) -> BTreeSet<&str> {
    let lists = message.split(" in place of ").skip(1);
    lists
        .flat_map(|rest| flags(rest.split(',').next().unwrap()))
        .collect()
}

/// The command line after a `remedy`, which is either some flags or a whole line.
fn followed(run: &str, remedy: &str, message: &str) -> String {
    if !remedy.starts_with("--") {
        return remedy.to_owned();
    }
    let mut gone = flags(remedy);
    if gone.contains("--l1") {
        gone.extend(replaced(message));
    }
    let mut parts: Vec<&str> = run.split(" --").collect();
    parts.retain(|part| !gone.contains(&*format!("--{}", part.split(' ').next().unwrap())));
    format!("{} {remedy}", parts.join(" --"))
}

/// What is wrong with the advice of a `case`.
fn faults(desk: &Desk, case: &Case) -> Vec<String> {
    let said = desk.run(case.run).stderr;
    let Some(message) = said.lines().find(|line| line.contains(case.sign)) else {
        return vec![format!("nothing says {:?}: {said}", case.sign)];
    };
    let mut faults = Vec::new();

    // The case must follow all that is advised after the cause, and nothing else.
    let after_cause = &message[message.find(case.sign).unwrap() + case.sign.len()..];
    let tried = case.remedies.join(" ");
    for flag in flags(after_cause).difference(&replaced(message)) {
        if !flags(&tried).contains(flag) {
            faults.push(format!("{flag} is not followed: {message}"));
        }
    }
    for rest in after_cause.split("`covest ").skip(1) {
        let command = rest.split(['`', ' ']).next().unwrap();
        if !case.remedies.iter().any(|own| own.starts_with(command)) {
            faults.push(format!("{command} is not followed: {message}"));
        }
    }
    for remedy in &case.remedies {
        let first = remedy.split(' ').next().unwrap();
        let is_advised =
            message.contains(first) || (first == "--drop" && message.contains("leave"));
        let line = followed(case.run, remedy, message);
        let outcome = desk.run(&line);
        if !is_advised {
            faults.push(format!("{remedy} is not advised: {message}"));
        } else if outcome.code != 0 || outcome.stderr.contains(case.sign) {
            faults.push(format!("`{line}` is no remedy: {}", outcome.stderr));
        }
    }
    faults
}

#[test]
fn each_remedy_ends_its_message_and_gives_a_result() {
    let desk = tables::desk();
    let mut all = String::new();
    for case in cases() {
        for fault in faults(&desk, &case) {
            all += &format!("\n`{}`: {fault}", case.run);
        }
    }
    assert!(all.is_empty(), "{all}");
}

/// The text of the source files in and below a `folder`, without their tests and comments.
fn source(folder: &Path) -> String {
    let mut text = String::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() && !path.ends_with("tests") {
            text += &source(&path);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let code = fs::read_to_string(path).unwrap();
            let lines = code.lines().filter(|line| !line.trim().starts_with("//"));
            text.extend(lines.map(|line| format!("{line}\n")));
        }
    }
    text
}

/// A remedy that is added to the library or to the reader fails here, until it has a case.
#[test]
fn every_remedy_has_a_case() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let tried: Vec<&str> = cases().flat_map(|case| case.remedies).collect();
    let is_tried = |words: &str| {
        let has_them = |remedy: &&str| {
            words
                .split(' ')
                .all(|word| remedy.split(' ').any(|own| own == word))
        };
        tried.iter().any(has_them)
    };

    let library = source(&crates.join("covest/src/control"));
    let settings: Vec<&str> = library.split(": Self = Self(\"").skip(1).collect();
    assert!(settings.len() > 30);
    for rest in settings {
        let words = match rest.split('"').next().unwrap() {
            "robust" => "--correlation auto".to_owned(),
            name @ ("polychoric" | "pearson") => format!("--correlation {name}"),
            "auto_noise" => "--noise-sd auto".to_owned(),
            "auto_factors" => "--factors auto".to_owned(),
            "auto_min_eigenvalue" => "--min-eigenvalue auto".to_owned(),
            "no_stream" => "--stream never".to_owned(),
            "graph_factors" => "graph --factors auto".to_owned(),
            "precision_by_cv" => "precision --select cv".to_owned(),
            command @ ("graph" | "compare" | "nearest") => command.to_owned(),
            name => format!("--{}", name.replace('_', "-")),
        };
        assert!(is_tried(&words), "no case follows {words}");
    }

    // The reader names these only as the place of a fault.
    let never_advised = ["--by", "--known", "--paired"];
    for flag in flags(&source(&crates.join("covest-table/src"))) {
        assert!(
            is_tried(flag) || never_advised.contains(&flag),
            "no case follows {flag}"
        );
    }
}
