//! Imports run one way.

use std::fs;
use std::path::{Path, PathBuf};

const LOWEST_FIRST: [&str; 11] = [
    "model",
    "shell",
    "workspace",
    "store",
    "session",
    "effects",
    "policy",
    "checks",
    "host",
    "engine",
    "cli",
];

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn no_module_imports_from_one_above_it() {
    for (position, module) in LOWEST_FIRST.iter().enumerate() {
        for file in files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module)) {
            let text = fs::read_to_string(&file).unwrap();
            for higher in &LOWEST_FIRST[position + 1..] {
                assert!(
                    !text.contains(&format!("crate::{higher}")),
                    "{} uses {higher}",
                    file.display()
                );
            }
        }
    }
}
