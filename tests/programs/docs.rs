//! The docs name only what exists.

use std::path::Path;

fn sources(folder: &Path, all: &mut String) {
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            sources(&path, all);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            *all += &std::fs::read_to_string(path).unwrap();
        }
    }
}

#[test]
fn the_table_of_clauses_names_only_tests_that_exist() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut code = String::new();
    for folder in [
        "obu/tests",
        "rbc/tests",
        "protocol/tests",
        "lab/tests",
        "tests",
    ] {
        sources(&root.join(folder), &mut code);
    }
    let table = std::fs::read_to_string(root.join("docs/clauses.md")).unwrap();
    let cells = table
        .lines()
        .filter(|line| {
            line.strip_prefix("| ")
                .is_some_and(|row| row.starts_with(char::is_numeric))
        })
        .map(|line| line.split('|').nth(3).unwrap());
    let names: Vec<_> = cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect();
    assert!(names.len() > 80);
    let code = code.replace("\r\n", "\n");
    let missing: Vec<_> = names
        .iter()
        .filter(|name| !code.contains(&format!("#[test]\nfn {name}()")))
        .collect();
    assert!(missing.is_empty(), "{missing:?}");
}
