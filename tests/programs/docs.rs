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

/// The README and the pages in docs/, each with its path from the project's root.
pub(crate) fn pages() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut names = vec!["README.md".to_owned()];
    for entry in std::fs::read_dir(root.join("docs")).unwrap() {
        names.push(format!("docs/{}", entry.unwrap().file_name().display()));
    }
    names.retain(|name| name.ends_with(".md"));
    names.sort();
    let with_text = |name: String| {
        let text = std::fs::read_to_string(root.join(&name)).unwrap();
        (name, text)
    };
    names.into_iter().map(with_text).collect()
}

/// The lines outside code blocks, with their numbers.
fn prose(page: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut in_block = false;
    (1..).zip(page.lines()).filter(move |(_, line)| {
        in_block ^= line.trim_start().starts_with("```");
        !in_block
    })
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let headings = prose(page).filter(|(_, line)| line.starts_with('#'));
    let anchor = |(_, heading): (usize, &str)| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let kept = words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.replace(' ', "-")
    };
    headings.map(anchor).collect()
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => page.to_owned(),
        _ => page.parent().unwrap().join(file),
    };
    let has_anchor = |text: String| anchors(&text).iter().any(|known| known == anchor);
    target.exists() && (anchor.is_empty() || std::fs::read_to_string(target).is_ok_and(has_anchor))
}

#[test]
fn every_relative_link_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut count = 0;
    let mut broken = Vec::new();
    for (name, page) in pages() {
        for (number, line) in prose(&page) {
            let outside_code: String = line.split('`').step_by(2).collect();
            let links = outside_code.split("](").skip(1);
            let links = links.filter_map(|rest| rest.split([')', ' ']).next());
            for link in links.filter(|link| !link.contains(':')) {
                count += 1;
                if !leads_somewhere(&root.join(&name), link) {
                    broken.push(format!("{name}: line {number}: {link}"));
                }
            }
        }
    }
    assert!(broken.is_empty(), "\n{}", broken.join("\n"));
    assert!(count > 0, "the docs have no link");
}
