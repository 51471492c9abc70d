//! Reads the `use` lines: in `covest` a layer uses only those above it, and in no crate do files
//! import in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const LAYERS: [&str; 7] = [
    "numeric",
    "control",
    "data",
    "engine",
    "models",
    "selection",
    "api",
];

/// The names from the crate's root down.
type Module = Vec<String>;

#[derive(Default)]
struct Imports {
    used: Vec<Module>,
    /// What `pub use` passes on. It is followed to its source, and is no dependency itself.
    passed_on: Vec<Module>,
}

/// The paths of a tree such as `a::{b, c::{self, d}}`.
fn expand(tree: &str) -> Vec<Module> {
    let mut paths = Vec::new();
    let mut path = Module::new();
    let mut open = Vec::new();
    for piece in tree.replace("::", " ").split_inclusive(['{', '}', ',']) {
        let words = piece
            .trim_end_matches(['{', '}', ','])
            .split_whitespace()
            .take_while(|&word| word != "as");
        path.extend(words.map(String::from));
        if piece.ends_with('{') {
            open.push(path.len());
            continue;
        }
        if path.len() > open.last().copied().unwrap_or(0) {
            paths.push(path.clone());
        }
        if piece.ends_with('}') {
            open.pop();
        }
        path.truncate(open.last().copied().unwrap_or(0));
    }
    paths
}

fn imports(source: &str, module: &Module) -> Imports {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<&str> = code
        .lines()
        .map(str::trim)
        .filter(|line| !line.starts_with("//"))
        .collect();
    let code = format!("\n{}", code.join("\n"));
    let mut found = Imports::default();
    for (keyword, is_public) in [("\nuse ", false), ("\npub use ", true), (") use ", true)] {
        for path in code
            .split(keyword)
            .skip(1)
            .flat_map(|rest| expand(rest.split(';').next().unwrap()))
        {
            let mut absolute = module.clone();
            for name in path {
                match name.as_str() {
                    "crate" => absolute.clear(),
                    "super" => drop(absolute.pop()),
                    "self" => {}
                    _ => absolute.push(name),
                }
            }
            if is_public {
                &mut found.passed_on
            } else {
                &mut found.used
            }
            .push(absolute);
        }
    }
    found
}

fn read(folder: &Path, parent: &Module, files: &mut BTreeMap<Module, Imports>) {
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.clone();
        if !["mod", "lib", "main"].contains(&stem) {
            module.push(stem.to_owned());
        }
        if path.is_dir() {
            read(&path, &module, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.insert(
                module.clone(),
                imports(&fs::read_to_string(&path).unwrap(), &module),
            );
        }
    }
}

/// The file that defines what `path` names.
fn source(path: &[String], files: &BTreeMap<Module, Imports>) -> Module {
    let depth = (0..=path.len())
        .rfind(|&depth| files.contains_key(&path[..depth]))
        .unwrap();
    let passed_on = files[&path[..depth]]
        .passed_on
        .iter()
        .find(|other| other.last() == path.get(depth));
    passed_on
        .filter(|other| *other != path)
        .map_or(path[..depth].to_vec(), |other| source(other, files))
}

/// For each file of a crate, the others that it uses.
fn dependencies(name: &str) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut files = BTreeMap::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../crates")
            .join(name)
            .join("src"),
        &Module::new(),
        &mut files,
    );
    let others = |own: &Module| {
        files[own]
            .used
            .iter()
            .map(|path| source(path, &files))
            .filter(|file| file != own)
            .collect()
    };
    files.keys().map(|own| (own.clone(), others(own))).collect()
}

#[test]
fn each_layer_uses_only_those_above_it() {
    let layer = |file: &Module| {
        LAYERS
            .iter()
            .position(|layer| file.first().is_some_and(|first| first == layer))
    };
    let found = dependencies("covest");
    assert!(
        found.values().flatten().count() > found.len(),
        "the `use` lines were not understood"
    );
    for (file, used) in found.iter().filter(|(file, _)| !file.is_empty()) {
        let own = layer(file).expect("every file is in a layer");
        for other in used {
            assert!(
                layer(other).is_some_and(|other| other <= own),
                "{file:?} must not use {other:?}"
            );
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for name in [
        "covest",
        "covest-table",
        "covest-figure",
        "covest-job",
        "covest-cli",
        "covest-py",
        "covest-r/src/rust",
    ] {
        let mut left = dependencies(name);
        while let Some(leaf) = left
            .iter()
            .find(|(_, used)| used.iter().all(|file| !left.contains_key(file)))
        {
            let leaf = leaf.0.clone();
            left.remove(&leaf);
        }
        assert!(
            left.is_empty(),
            "in {name}, these are in a circle or use one: {:?}",
            left.keys()
        );
    }
}
