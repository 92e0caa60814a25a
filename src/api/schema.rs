//! Schemas that cannot be derived.

use schemars::{Schema, SchemaGenerator, json_schema};

const QUANTITY: &str = r"^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$";

/// An object that the API server stores as it is. A pod template's own schema would take the CRD past
/// the size that a client-side apply can store.
pub fn any_object(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "x-kubernetes-preserve-unknown-fields": true})
}

pub fn quantity(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"x-kubernetes-int-or-string": true, "maxLength": 64, "pattern": QUANTITY})
}

pub fn quantities(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "additionalProperties": quantity(generator)})
}

pub fn any_objects(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "array", "items": any_object(generator)})
}

/// A value may be text, a number or a boolean, as YAML has read it.
pub fn directives(_: &mut SchemaGenerator) -> Schema {
    let value = json_schema!({"x-kubernetes-preserve-unknown-fields": true, "maxLength": 1024});
    json_schema!({"type": "object", "maxProperties": 128, "additionalProperties": value})
}
