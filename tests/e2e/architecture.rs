//! The table of crates in `docs/architecture.md` is true.

use std::path::Path;

#[test]
fn each_crate_depends_on_just_the_earlier_ones_that_the_table_names() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap();
    let page = read("docs/architecture.md");
    let rows =
        page.split("## Decisions").next().unwrap().lines().filter(|it| it.starts_with("| `"));
    let mut earlier = Vec::new();
    for cells in
        rows.map(|row| row.split('|').map(|it| it.trim_matches([' ', '`'])).collect::<Vec<_>>())
    {
        let manifest = read(&format!("{}/Cargo.toml", cells[1]));
        let lines = manifest.split("[dev-dependencies]").next().unwrap().lines();
        let used: Vec<_> =
            lines.filter_map(|it| it.strip_prefix("gltape-")?.split(['.', ' ']).next()).collect();
        assert_eq!(used.join(", "), cells[3], "{}", cells[1]);
        assert!(used.iter().all(|it| earlier.contains(it)), "{}", cells[1]);
        earlier.push(cells[1].rsplit('/').next().unwrap());
    }
    let crates =
        ["formats", "layer", "replayer"].map(|it| root.join(it).read_dir().unwrap().count());
    assert_eq!(earlier.len(), crates.iter().sum::<usize>() + 1);
}
