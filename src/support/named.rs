//! Enums whose variants have names in files and on the command line.

/// Defines a public enum from `Variant = "name"` lines, with `ALL` and `name`. After it,
/// `parse "setting";` adds `FromStr`, and `display;` adds `Display`.
macro_rules! named {
    (
        $(#[$attribute:meta])*
        pub enum $type:ident { $($(#[$own:meta])* $variant:ident = $name:literal,)* }
        $($extra:ident $($setting:literal)?;)*
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type { $($(#[$own])* $variant,)* }

        impl $type {
            #[allow(dead_code, reason = "not every such enum is listed")]
            pub(crate) const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// Its name in files and on the command line:
            $(#[doc = concat!("- `", $name, "`")])*
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
        $($crate::support::named::named!(@$extra $type $($setting)?);)*
    };
    (@parse $type:ident $setting:literal) => {
        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::support::text::choose($setting, text, &Self::ALL, Self::name)
            }
        }
    };
    (@display $type:ident) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
pub(crate) use named;
