//! A property of the user's own, for audits.

use std::sync::Arc;

use crate::lab::Lab;
use crate::results::Summary;

/// Something that should hold in every society that an audit draws. [`Lab::property`] registers it.
#[derive(Clone)]
pub struct Property {
    pub(crate) name: String,
    pub(crate) statement: String,
    pub(crate) on_average: bool,
    /// It is negative where the property does not hold.
    pub(crate) margin: Arc<dyn Fn(&Summary) -> f64 + Send + Sync>,
}

impl std::fmt::Debug for Property {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Property").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Property {
    /// It fails if `holds` is false of a single run.
    pub fn always(name: &str, statement: &str, holds: impl Fn(&Summary) -> bool + Send + Sync + 'static) -> Self {
        Self { on_average: false, ..Self::on_average(name, statement, move |run| f64::from(holds(run)) - 1.0) }
    }

    /// It fails if, in some society, the mean of `margin` over fresh seeds is below zero by more than chance.
    pub fn on_average(name: &str, statement: &str, margin: impl Fn(&Summary) -> f64 + Send + Sync + 'static) -> Self {
        Self { name: name.to_owned(), statement: statement.to_owned(), on_average: true, margin: Arc::new(margin) }
    }
}

impl Lab {
    /// Adds a property that an audit checks in its drawn societies. A second property of one name replaces the first.
    #[must_use]
    pub fn property(mut self, property: Property) -> Self {
        self.properties.retain(|known| known.downcast_ref::<Property>().is_some_and(|it| it.name != property.name));
        self.properties.push(Arc::new(property));
        self
    }

    pub(in crate::study) fn own_properties(&self) -> impl Iterator<Item = &Property> {
        self.properties.iter().filter_map(|property| property.downcast_ref())
    }
}
