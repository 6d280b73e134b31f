//! Handles that cannot be mixed up, within a system or between systems.

use std::cmp;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

/// Tells one system's ids from another's.
/// The default is that of an id which was deserialised, and it equals every other.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub(crate) struct SystemTag(Option<u64>);

impl SystemTag {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(Some(NEXT.fetch_add(1, Ordering::Relaxed)))
    }
}

impl Ord for SystemTag {
    fn cmp(&self, other: &Self) -> cmp::Ordering {
        self.0.zip(other.0).map_or(cmp::Ordering::Equal, |(own, other)| own.cmp(&other))
    }
}

impl PartialOrd for SystemTag {
    fn partial_cmp(&self, other: &Self) -> Option<cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SystemTag {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Hash for SystemTag {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

macro_rules! id {
    ($(#[$doc:meta])* $name:ident as $reference:ident) => {
        $(#[$doc])*
        ///
        /// With the `serde` feature it is written as its [position](Self::index). One that is read back stands for the item
        /// at that position in any system, so keep the order of the items while such data is in use.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
        pub struct $name {
            #[cfg_attr(feature = "serde", serde(skip))]
            pub(crate) system: SystemTag,
            pub(crate) index: usize,
        }

        impl $name {
            /// The position among items of its kind, from 0, in the order they were added.
            pub fn index(self) -> usize {
                self.index
            }
        }

        impl From<$name> for Part {
            fn from(id: $name) -> Self {
                Self(Reference::$reference(id))
            }
        }
    };
}

id! {
    /// A component of one system.
    ComponentId as Component
}
id! {
    /// A product of one system.
    ProductId as Product
}
id! {
    /// A sub-assembly of one system under construction.
    AssemblyId as Assembly
}

/// What a product or sub-assembly is made of: anything with an id, or a name.
///
/// A name is looked up when the system is built, among components first, then sub-assemblies,
/// then products. It can therefore refer to an item that is added later.
#[derive(Clone, Debug, PartialEq)]
pub struct Part(pub(crate) Reference);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reference {
    Component(ComponentId),
    Assembly(AssemblyId),
    Product(ProductId),
    Name(String),
}

impl From<&str> for Part {
    fn from(name: &str) -> Self {
        Self(Reference::Name(name.into()))
    }
}

impl From<&String> for Part {
    fn from(name: &String) -> Self {
        name.as_str().into()
    }
}

impl From<String> for Part {
    fn from(name: String) -> Self {
        Self(Reference::Name(name))
    }
}
