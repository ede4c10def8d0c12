//! The JSON Schema of scenarios, with the settings of every registered part.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::Lab;
use super::registry::Registry;
use crate::scenario::keys;
use crate::scenario::settings::Settings;

/// Lists a registry's names under the key `chooser` of a table, and each part's settings beside it.
fn describe<T: ?Sized, C>(
    table: &mut Value,
    chooser: &str,
    registry: &Registry<T, C>,
    generator: &mut SchemaGenerator,
) {
    table["properties"][chooser]["enum"] = registry.names().collect();
    describe_settings(table, registry, generator);
}

/// Lists each part's settings in a table, under the part's name.
fn describe_settings<T: ?Sized, C>(table: &mut Value, registry: &Registry<T, C>, generator: &mut SchemaGenerator) {
    table["additionalProperties"] = false.into();
    for part in registry.parts() {
        let mut settings = match part.schema {
            Some(schema) => schema(generator).to_value(),
            None => {
                let defaults = registry.defaults(&part.name).unwrap_or_default();
                let each = defaults
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(name, value)| (name.clone(), json!({ "default": value })));
                json!({ "type": "object", "properties": each.collect::<Map<_, _>>() })
            }
        };
        settings["description"] = format!("{}: {}", part.name, part.summary).into();
        table["properties"][&part.name] = settings;
    }
}

fn collect_keys(schema: &Value, key: &str, found: &mut Vec<String>) {
    for (name, inner) in schema["properties"].as_object().into_iter().flatten() {
        found.push(keys::child(key, name));
        collect_keys(inner, &keys::child(key, name), found);
    }
    for variant in schema["anyOf"].as_array().into_iter().flatten() {
        collect_keys(variant, key, found);
    }
}

impl Lab {
    pub(crate) fn schema(&self) -> Value {
        let mut generator =
            SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator();
        let mut schema = generator.root_schema_for::<Settings>().to_value();
        schema["title"] = "Callstorm scenario".into();
        let top = &mut schema["properties"];
        describe(&mut top["control"], "kind", &self.controllers, &mut generator);
        describe(&mut top["selection"], "kind", &self.selectors, &mut generator);
        describe(&mut top["negotiation"], "protocol", &self.protocols, &mut generator);
        describe(&mut top["strategy"], "kind", &self.strategies, &mut generator);
        describe(&mut top["utility"], "kind", &self.utilities, &mut generator);
        describe_settings(&mut top["formation"], &self.formations, &mut generator);
        if self.sources.names().next().is_some() {
            describe(&mut top["traffic"]["properties"]["source"], "kind", &self.sources, &mut generator);
        }
        for key in ["control", "strategy", "utility"] {
            top["agent"]["additionalProperties"]["properties"][key] = json!({ "$ref": format!("#/properties/{key}") });
        }
        schema
    }

    /// Every key that is not inside a list or under an agent's name.
    pub(crate) fn known_keys(&self) -> Vec<String> {
        let mut found = Vec::new();
        collect_keys(&self.schema(), "", &mut found);
        found
    }
}
