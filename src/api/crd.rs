//! The CustomResourceDefinition: the derived one, and what cannot be derived.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    CustomResourceColumnDefinition, CustomResourceDefinition, JSONSchemaProps, JSONSchemaPropsOrArray,
    ValidationRule,
};
use kube::CustomResourceExt;
use serde_json::json;

use super::{ReplicatedStore, ReplicatedStoreSpec};

const COLUMNS: [(&str, &str, &str); 7] = [
    ("Primary", "string", ".status.primary"),
    ("Ready", "integer", ".status.readyReplicas"),
    ("Replicas", "integer", ".spec.replicas"),
    ("Mode", "string", ".spec.replication.mode"),
    ("Epoch", "integer", ".status.epoch"),
    ("Status", "string", r#".status.conditions[?(@.type=="Ready")].reason"#),
    ("Age", "date", ".metadata.creationTimestamp"),
];

pub fn crd() -> CustomResourceDefinition {
    let mut crd = ReplicatedStore::crd();
    for schema in
        crd.spec.versions.iter_mut().filter_map(|it| it.schema.as_mut()?.open_api_v3_schema.as_mut())
    {
        tidy(schema);
        schema.x_kubernetes_validations = Some(vec![name_rule()]);
        // Lets a manifest leave out `spec` altogether.
        schema.required = None;
        if let Some(spec) = schema.properties.as_mut().and_then(|properties| properties.get_mut("spec")) {
            spec.default = serde_json::from_value(json!(ReplicatedStoreSpec::default())).ok();
        }
    }
    let columns = COLUMNS.map(|(name, kind, path)| CustomResourceColumnDefinition {
        name: name.into(),
        type_: kind.into(),
        json_path: path.into(),
        ..Default::default()
    });
    crd.spec.versions[0].additional_printer_columns = Some(columns.into());
    crd
}

/// The name becomes a Service's, and with eleven more characters a label's value.
fn name_rule() -> ValidationRule {
    ValidationRule {
        rule: "self.metadata.name.matches('^[a-z]([-a-z0-9]{0,50}[a-z0-9])?$')".into(),
        message: Some(
            "metadata.name must start with a letter, have no dot, and be 52 characters at most".into(),
        ),
        ..ValidationRule::default()
    }
}

/// Drops the formats of which the API server warns, and the line breaks of the doc comments.
fn tidy(schema: &mut JSONSchemaProps) {
    schema.format.take_if(|format| format.starts_with("uint"));
    schema.description = schema.description.take().map(|text| text.replace('\n', " "));
    schema.properties.iter_mut().flat_map(|properties| properties.values_mut()).for_each(tidy);
    if let Some(JSONSchemaPropsOrArray::Schema(item)) = &mut schema.items {
        tidy(item);
    }
}
