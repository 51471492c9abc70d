//! What pandas records in a Parquet file about the frame that it saved.

use parquet::file::metadata::FileMetaData;
use serde_json::Value;

/// The columns that hold the frame's index, or periods such as months. Both may be stored as plain
/// whole numbers. There are none if the file is not from pandas.
pub(super) fn label_columns(file: &FileMetaData) -> Vec<String> {
    let mut entries = file.key_value_metadata().into_iter().flatten();
    let text = entries.find_map(|entry| entry.value.as_ref().filter(|_| entry.key == "pandas"));
    let Some(frame) = text.and_then(|text| serde_json::from_str::<Value>(text).ok()) else {
        return Vec::new();
    };
    let list = |key: &str| frame[key].as_array().into_iter().flatten();

    // An index that only counts the rows has no column, and is an object here.
    let mut names: Vec<&str> = list("index_columns").filter_map(Value::as_str).collect();
    for column in list("columns") {
        let kind = column["numpy_type"].as_str().unwrap_or("");
        if kind.starts_with("period[") {
            names.extend(column["field_name"].as_str().or(column["name"].as_str()));
        }
    }
    names.into_iter().map(str::to_owned).collect()
}
