//! Keeps the generated parts of the pages in docs/ in step with the code.

use std::path::Path;
use std::{env, fs};

/// Fails unless the page ends with `generated`. With `UPDATE_DOCS` set, it writes the page instead.
pub fn keep_fresh(name: &str, source: &str, generated: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name);
    let mark = format!("<!-- The rest is generated from {source} by `make generate`. -->\n");
    let page = fs::read_to_string(&path).unwrap();
    let (introduction, _) = page.split_once(&mark).unwrap();
    let fresh = [introduction, &mark, generated].concat();
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, fresh).unwrap();
    } else {
        assert!(page == fresh, "docs/{name} is stale: run `make generate`");
    }
}
