//! How a layout is declared once and then read from any source, written and described.

use super::description::{Describer, Node};
use super::write::Writer;
use super::{
    Bits, Error, Variable,
    variables::{L_TEXT, N_ITER, X_TEXT},
};
use crate::Version;

/// Where values come from: octets, the text form, or a test's generator.
pub(super) trait Source: Sized {
    fn version(&self) -> Version;
    fn value(&mut self, variable: &'static Variable, bits: usize) -> Result<u64, Error>;
    /// What is left of the packet.
    fn rest(&mut self) -> Result<Bits, Error>;

    /// `N_ITER`, then that many items (7.3.3.6).
    #[inline]
    fn list<T: Layout>(&mut self) -> Result<Vec<T>, Error> {
        let count = N_ITER::read(self)?;
        self.nest(true);
        let items = (0..count.0).map(|_| T::read(self)).collect();
        self.nest(false);
        items
    }

    /// `L_TEXT`, then that many characters.
    fn text(&mut self) -> Result<Vec<X_TEXT>, Error> {
        (0..L_TEXT::read(self)?.0)
            .map(|_| X_TEXT::read(self))
            .collect()
    }

    /// Forgets what it has read ahead, so that the compiler knows what follows by constants.
    #[inline]
    fn restart(&mut self) {}

    /// Marks the start or end of an indented part.
    #[inline]
    fn nest(&mut self, _deeper: bool) {}
}

pub(super) trait Layout: Sized {
    fn read<S: Source>(source: &mut S) -> Result<Self, Error>;
    fn write(&self, writer: &mut Writer) -> Result<(), Error>;
    fn describe(describer: &Describer) -> Vec<Node>;
}

impl<T: Layout> Layout for Vec<T> {
    #[inline]
    fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
        source.list()
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        writer.value(
            N_ITER::VARIABLE,
            N_ITER::bits(writer.version),
            self.len() as u64,
        )?;
        self.iter().try_for_each(|item| item.write(writer))
    }

    fn describe(describer: &Describer) -> Vec<Node> {
        vec![Node::List(T::describe(describer))]
    }
}

impl<T: Layout> Layout for Box<T> {
    fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
        T::read(source).map(Box::new)
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        T::write(self, writer)
    }

    fn describe(describer: &Describer) -> Vec<Node> {
        T::describe(describer)
    }
}

impl Layout for Bits {
    fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
        source.rest()
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        writer.flush().put_bits(self);
        Ok(())
    }

    fn describe(_: &Describer) -> Vec<Node> {
        vec![Node::Data]
    }
}

/// `L_TEXT` and its Latin-1 characters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Text(pub Vec<X_TEXT>);

impl Layout for Text {
    fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
        source.text().map(Self)
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        writer.value(
            L_TEXT::VARIABLE,
            L_TEXT::bits(writer.version),
            self.0.len() as u64,
        )?;
        self.0
            .iter()
            .try_for_each(|character| character.write(writer))
    }

    fn describe(_: &Describer) -> Vec<Node> {
        vec![Node::Text]
    }
}

/// Lets a condition test a qualifier that is itself conditional.
pub(super) trait Qualifier {
    fn is(&self, value: u64) -> bool;
}

impl<T: Qualifier> Qualifier for Option<T> {
    #[inline]
    fn is(&self, value: u64) -> bool {
        self.as_ref().is_some_and(|qualifier| qualifier.is(value))
    }
}

/// Declares variables: `NAME OTHER_NAME: (u8 = form, before V2_0 = older form);`.
macro_rules! variables {
    ($($($name:ident)+: $definition:tt;)*) => {
        $($(variables!(@one $name $definition);)+)*
        pub(super) static ALL: &[&Variable] = &[$($($name::VARIABLE,)+)*];
    };
    (@one $name:ident ($type:ty = $latest:expr $(, before $version:ident = $older:expr)*)) => {
        #[doc = concat!("The raw value of `", stringify!($name), "`.")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(pub $type);

        impl $name {
            /// Its width, unit, special values and spare values.
            pub const VARIABLE: &Variable = &Variable::new(
                stringify!($name),
                $latest,
                const { &[$((Version::$version, $older)),*] },
            );

            /// A constant after inlining, unless the width really differs by version.
            #[inline(always)]
            pub(super) fn bits(_version: Version) -> usize {
                $(if _version < Version::$version { return const { $older.bits as usize }; })*
                const { $latest.bits as usize }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self(Self::VARIABLE.latest.default as $type)
            }
        }

        impl Qualifier for $name {
            #[inline(always)]
            fn is(&self, value: u64) -> bool {
                u64::from(self.0) == value
            }
        }

        impl Layout for $name {
            #[inline(always)]
            fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
                Ok(Self(source.value(Self::VARIABLE, Self::bits(source.version()))? as $type))
            }

            #[inline(always)]
            fn write(&self, writer: &mut Writer) -> Result<(), Error> {
                writer.value(Self::VARIABLE, Self::bits(writer.version), self.0.into())
            }

            fn describe(describer: &super::description::Describer) -> Vec<super::description::Node> {
                describer.variable(Self::VARIABLE)
            }
        }
    };
}

/// Declares layouts as the standard's tables give them. A field with `[if condition]` is an
/// `Option`; the condition sees the fields above it and the system version. The writer obeys
/// the condition, not the option, and writes the default where a needed value is absent.
/// A condition may ask one qualifier, with `is`; [`Describer`] finds out what it asks.
macro_rules! layouts {
    ($version:ident; $($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty $([if $condition:expr])?),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name {$(
            #[doc = concat!("`", stringify!($type), "`" $(, ", only if `", stringify!($condition), "`")?, ".")]
            pub $field: layouts!(@type $type $([$condition])?),
        )*}

        #[allow(unused_variables)]
        impl Layout for $name {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn read<S: Source>(source: &mut S) -> Result<Self, Error> {
                let $version = source.version();
                $(let $field = layouts!(@read source $type $([$condition])?);)*
                Ok(Self { $($field),* })
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn write(&self, writer: &mut Writer) -> Result<(), Error> {
                let $version = writer.version;
                $(layouts!(@write self writer $field $([$condition])?);)*
                Ok(())
            }

            fn describe(describer: &super::description::Describer) -> Vec<super::description::Node> {
                let $version = describer.version;
                let mut nodes = Vec::new();
                $(let $field = describer.field(&mut nodes, <$type>::describe, layouts!(@holds $($condition)?));)*
                nodes
            }
        }
    )*};
    (@holds) => { None };
    (@holds $condition:expr) => { Some(&|| $condition) };
    (@type $type:ty) => { $type };
    (@type $type:ty [$condition:expr]) => { Option<$type> };
    (@read $source:ident $type:ty) => { <$type>::read($source)? };
    (@read $source:ident $type:ty [$condition:expr]) => { if $condition { Some(<$type>::read($source)?) } else { None } };
    (@write $self:ident $writer:ident $field:ident) => {
        let $field = &$self.$field;
        $field.write($writer)?;
    };
    (@write $self:ident $writer:ident $field:ident [$condition:expr]) => {
        let $field = if $condition { Some(Option::clone(&$self.$field).unwrap_or_default()) } else { None };
        if let Some(value) = &$field {
            value.write($writer)?;
        }
    };
}

/// Declares which number stands for which layout, in which system versions.
macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident, numbers in $numbers:ident {
        $($number:literal $variant:ident $(($type:ty))? $title:literal $from:ident..$until:ident;)*
    }) => {
        /// The numbers by name, for code that has a number and not the typed value.
        #[allow(non_upper_case_globals, missing_docs)]
        #[doc(hidden)]
        pub mod $numbers {
            $(pub const $variant: u8 = $number;)*
        }

        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum $name {
            $(#[doc = concat!($number, ": ", $title, ".")] $variant $(($type))?,)*
            /// A number that the system version does not have, and its bits.
            Unknown(u8, Bits),
        }

        impl $name {
            /// The number on the wire.
            #[inline(always)]
            pub fn number(&self) -> u8 {
                // The first match folds to the tag, so this is a table and not a jump.
                enum Place { $($variant,)* Unknown }
                let place = match self {
                    $(Self::$variant { .. } => Place::$variant,)*
                    Self::Unknown(..) => Place::Unknown,
                };
                match ([$($number),*].get(place as usize), self) {
                    (Some(&number), _) | (None, &Self::Unknown(number, _)) => number,
                    (None, _) => 0,
                }
            }

            /// The standard's name; none if `version` has no such number.
            pub fn title(number: u8, version: Version) -> Option<&'static str> {
                match number {
                    $($number if numbered!(@in version $from $until) => Some($title),)*
                    _ => None,
                }
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(super) fn read<S: Source>(number: u8, source: &mut S) -> Result<Self, Error> {
                let version = source.version();
                source.restart();
                Ok(match number {
                    $($number if numbered!(@in version $from $until) => Self::$variant $((<$type>::read(source)?))?,)*
                    _ => Self::Unknown(number, source.rest()?),
                })
            }

            /// What [`Self::read`] reads.
            pub(super) fn describe(number: u8, describer: &super::description::Describer) -> Vec<super::description::Node> {
                let version = describer.version;
                match number {
                    $($number if numbered!(@in version $from $until) => numbered!(@describe describer $($type)?),)*
                    _ => Bits::describe(describer),
                }
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(super) fn write(&self, writer: &mut Writer) -> Result<(), Error> {
                writer.flush();
                match self {
                    $(Self::$variant $((numbered!(@bind content $type)))? => {
                        $(<$type>::write(content, writer)?;)?
                        Ok(())
                    })*
                    Self::Unknown(_, bits) => bits.write(writer),
                }
            }
        }
    };
    (@describe $describer:ident) => { Vec::new() };
    (@describe $describer:ident $type:ty) => { <$type>::describe($describer) };
    (@bind $content:ident $type:ty) => { $content };
    // What precedes 1.0 is read as 1.0, so that messages 32 and 39 stay readable.
    (@in $version:ident $from:ident $until:ident) => {
        (Version::$from..Version::$until).contains(&$version.max(Version::V1_0))
    };
}
