//! Puts other link names into any message, so that `furnace/3` can be `srj/3` to a guest.

use std::collections::HashMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::domain::Failure;

/// The model's fields that hold a link's name or a zone's id.
const ID_FIELDS: [&str; 7] = ["zone", "zones", "link", "id", "source", "sources", "affects"];
/// And those that are maps by them.
const ID_MAPS: [&str; 1] = ["standing"];

pub fn renamed<T: Serialize + DeserializeOwned>(message: T, names: &HashMap<String, String>) -> Result<T, Failure> {
    fn rename(id: &str, names: &HashMap<String, String>) -> String {
        let (link, rest) = id.split_at(id.find('/').unwrap_or(id.len()));
        format!("{}{rest}", names.get(link).map_or(link, String::as_str))
    }

    fn visit(value: &mut Value, is_id: bool, names: &HashMap<String, String>) {
        match value {
            Value::String(id) if is_id => *id = rename(id, names),
            Value::Array(values) => values.iter_mut().for_each(|value| visit(value, is_id, names)),
            Value::Object(fields) => {
                for (field, value) in fields {
                    if let (Value::Object(map), true) = (&mut *value, ID_MAPS.contains(&field.as_str())) {
                        *map = std::mem::take(map).into_iter().map(|(id, entry)| (rename(&id, names), entry)).collect();
                    }
                    visit(value, ID_FIELDS.contains(&field.as_str()), names);
                }
            }
            _ => {}
        }
    }

    if names.is_empty() {
        return Ok(message);
    }
    let renamed = serde_json::to_value(message).and_then(|mut value| {
        visit(&mut value, false, names);
        serde_json::from_value(value)
    });
    renamed.map_err(|error| Failure::Failed(format!("the holder's link names cannot be matched to yours: {error}")))
}
