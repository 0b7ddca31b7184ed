//! Writes Prometheus's text format, version 0.0.4.

use std::fmt::{Display, Write};

#[derive(Default)]
pub struct Page(pub String);

/// What stands between the braces.
#[derive(Clone, Default)]
pub struct Labels(String);

impl Labels {
    /// An empty value is left out, which means the same to Prometheus.
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut text = self.0.clone();
        if !value.is_empty() {
            let value = value.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            text.extend([if self.0.is_empty() { "" } else { "," }, name, "=\"", &value, "\""]);
        }
        Self(text)
    }
}

impl Page {
    /// One metric, unless it has no sample. Its name makes it a counter or a gauge.
    pub fn metric<L: AsRef<Labels>>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (L, impl Display)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        // Writing to a string cannot fail.
        for (index, (labels, value)) in samples.into_iter().enumerate() {
            if index == 0 {
                let _ = writeln!(self.0, "# HELP {name} {help}\n# TYPE {name} {kind}");
            }
            let _ = match labels.as_ref().0.as_str() {
                "" => writeln!(self.0, "{name} {value}"),
                labels => writeln!(self.0, "{name}{{{labels}}} {value}"),
            };
        }
    }
}

impl AsRef<Self> for Labels {
    fn as_ref(&self) -> &Self {
        self
    }
}
