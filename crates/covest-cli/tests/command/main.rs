//! The command as a user runs it.

mod advice;
mod figure;
mod folder;
mod groups;
mod inputs;
mod models;
mod results;
mod rows;
mod tall;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds the wines, in which the command runs. Only `cultivars.csv` has their groups.
struct Desk(TempDir);

struct Outcome {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/wine.csv");
        let whole = fs::read_to_string(path).unwrap();
        let numbers = whole
            .lines()
            .map(|line| line.rsplit_once(',').unwrap().0.to_owned() + "\n");
        desk.write("wine.csv", &numbers.collect::<String>());
        desk.write("cultivars.csv", &whole);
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
            .map(|line| {
                line.split(',')
                    .skip(1)
                    .map(|cell| cell.parse().unwrap())
                    .collect()
            })
            .collect()
    }
}

fn is_near(value: &Value, expected: f64, tolerance: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() <= tolerance
}
