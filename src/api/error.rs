//! What can be wrong with a resource that the API server has accepted.

#[derive(Debug, thiserror::Error)]
pub enum SpecError {
    #[error("spec.{field} is not a duration: {value}")]
    Duration { field: &'static str, value: String },
    #[error("the annotation {annotation} must be POD@EPOCH with a pod of this store, not {value:?}")]
    Request { annotation: &'static str, value: String },
    #[error("status.record cannot be read: {0}")]
    Record(serde_json::Error),
    #[error("spec.{field} is malformed: {cause}")]
    Shape { field: &'static str, cause: serde_json::Error },
    #[error("spec.{field}{path} is not a field that the operator knows")]
    UnknownField { field: &'static str, path: String },
    #[error("spec.config and the logins come to {bytes} bytes as JSON, and a node takes {most}")]
    SettingsTooLarge { bytes: usize, most: usize },
}
