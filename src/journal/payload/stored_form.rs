//! This module converts between the program's own types, called live types here, and their stored forms.
//!
//! The stored forms are separate types, so that a rig or a suite can change without affecting old runs.

use crate::base::bounded::{Bounded, Positive};

/// A type that is the stored form of `Live`.
pub trait StoredForm<Live> {
    fn from_live(live: Live) -> Self;
    fn into_live(self) -> Live;
}

/// Declares a stored struct that has a field for each field of a live struct.
///
/// If a field is added to the live struct, the build fails here until someone decides how to store it.
macro_rules! stored_struct {
    ($stored:ident for $live:ident { $($(#[$rule:meta])* $name:ident: $kind:ty,)* }) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        pub struct $stored { $($(#[$rule])* $name: $kind,)* }

        impl StoredForm<$live> for $stored {
            fn from_live($live { $($name,)* }: $live) -> Self {
                Self { $($name: StoredForm::from_live($name),)* }
            }

            fn into_live(self) -> $live {
                $live { $($name: self.$name.into_live(),)* }
            }
        }
    };
}
pub(super) use stored_struct;

/// Declares that these types are their own stored forms. Use it for the journal's own types, and for
/// single words whose spelling can never change because users' files contain them.
macro_rules! stored_unchanged {
    ($($kind:ty),*) => {$(
        impl StoredForm<$kind> for $kind {
            fn from_live(live: Self) -> Self {
                live
            }

            fn into_live(self) -> Self {
                self
            }
        }
    )*};
}
pub(super) use stored_unchanged;

stored_unchanged!(bool, u8, u16, u64, f64, String);

/// The stored form of a field that is not stored, because it is recomputed from the other fields.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct NotStored;

impl<Live: Default> StoredForm<Live> for NotStored {
    fn from_live(_: Live) -> Self {
        Self
    }

    fn into_live(self) -> Live {
        Live::default()
    }
}

/// A bounded number is stored without its bounds, so that a release with narrower bounds still opens
/// older runs.
impl<const MIN: u32, const MAX: u32> StoredForm<Bounded<MIN, MAX>> for u32 {
    fn from_live(live: Bounded<MIN, MAX>) -> Self {
        live.0
    }

    fn into_live(self) -> Bounded<MIN, MAX> {
        Bounded(self)
    }
}

impl StoredForm<Positive> for f64 {
    fn from_live(live: Positive) -> Self {
        live.0
    }

    fn into_live(self) -> Positive {
        Positive(self)
    }
}

impl<Live, Form: StoredForm<Live>> StoredForm<Option<Live>> for Option<Form> {
    fn from_live(live: Option<Live>) -> Self {
        live.map(StoredForm::from_live)
    }

    fn into_live(self) -> Option<Live> {
        self.map(StoredForm::into_live)
    }
}

impl<Live, Form: StoredForm<Live>> StoredForm<Vec<Live>> for Vec<Form> {
    fn from_live(live: Vec<Live>) -> Self {
        live.into_iter().map(StoredForm::from_live).collect()
    }

    fn into_live(self) -> Vec<Live> {
        self.into_iter().map(StoredForm::into_live).collect()
    }
}

impl<Live, Form: StoredForm<Live>, const N: usize> StoredForm<[Live; N]> for [Form; N] {
    fn from_live(live: [Live; N]) -> Self {
        live.map(StoredForm::from_live)
    }

    fn into_live(self) -> [Live; N] {
        self.map(StoredForm::into_live)
    }
}
