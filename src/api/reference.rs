//! The files that are generated from the types.

use serde_json::{Value, json};

use super::crd::crd;

const NOTICE: &str = "Generated from src/api by `make generate`. Do not edit.";

pub fn crd_yaml() -> String {
    format!("# {NOTICE}\n{}", serde_saphyr::to_string(&crd()).expect("a CRD is plain data"))
}

pub fn reference_markdown() -> String {
    let crd = json!(crd());
    let root = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
    let mut page = format!(
        "<!-- {NOTICE} -->\n# ReplicatedStore\n\n{}\n\n`apiVersion: standfast.dev/v1alpha1`, short name `rstore`. \
         [Failover](failover.md) describes its two annotations.\n",
        description(root)
    );
    for section in ["spec", "status"] {
        let schema = &root["properties"][section];
        page += &format!("\n## {section}\n\n{}\n\n", description(schema));
        page += "| Field | Type | Default | Meaning |\n|---|---|---|---|\n";
        add_rows(&mut page, "", schema);
    }
    page
}

fn add_rows(page: &mut String, prefix: &str, schema: &Value) {
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
        let default = match &field["default"] {
            Value::String(text) => format!("`{text}`"),
            Value::Number(number) => format!("`{number}`"),
            _ if required => "required".into(),
            _ => String::new(),
        };
        *page += &format!("| `{prefix}{name}` | {} | {default} | {} |\n", kind(field), description(field));
        add_rows(page, &format!("{prefix}{name}."), field);
        // Conditions have the fields that they have everywhere in Kubernetes.
        if name != "conditions" {
            add_rows(page, &format!("{prefix}{name}[]."), &field["items"]);
        }
    }
}

fn kind(field: &Value) -> String {
    match field["enum"].as_array() {
        Some(values) => {
            values.iter().filter_map(Value::as_str).map(|it| format!("`{it}`")).collect::<Vec<_>>().join(", ")
        }
        None => field["type"].as_str().unwrap_or("quantity").into(),
    }
}

fn description(schema: &Value) -> &str {
    schema["description"].as_str().unwrap_or_default()
}
