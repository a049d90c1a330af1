//! Stored types that mirror live ones, so that a rig or a suite can change without old runs noticing.

use crate::base::bounded::{Bounded, Positive};

/// `Self` is how a `Live` is stored.
pub trait Keeps<Live> {
    fn keep(live: Live) -> Self;
    fn live(self) -> Live;
}

/// Declares a stored struct with a field for each of the live one's. A field that is added to the
/// live struct stops the build here, until someone has decided how to store it.
macro_rules! mirror {
    ($stored:ident for $live:ident { $($(#[$rule:meta])* $name:ident: $kind:ty,)* }) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        pub struct $stored { $($(#[$rule])* $name: $kind,)* }

        impl Keeps<$live> for $stored {
            fn keep($live { $($name,)* }: $live) -> Self {
                Self { $($name: Keeps::keep($name),)* }
            }

            fn live(self) -> $live {
                $live { $($name: self.$name.live(),)* }
            }
        }
    };
}
pub(super) use mirror;

/// For the journal's own types, and for single words whose spelling users' files fix for good.
macro_rules! kept_as_they_are {
    ($($kind:ty),*) => {$(
        impl Keeps<$kind> for $kind {
            fn keep(live: Self) -> Self {
                live
            }

            fn live(self) -> Self {
                self
            }
        }
    )*};
}
pub(super) use kept_as_they_are;

kept_as_they_are!(bool, u8, u16, u64, f64, String);

/// Stands for a field that is not stored, because it is worked out again from the others.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct NotStored;

impl<Live: Default> Keeps<Live> for NotStored {
    fn keep(_: Live) -> Self {
        Self
    }

    fn live(self) -> Live {
        Live::default()
    }
}

/// Without its bounds: a release that narrows them must still open older runs.
impl<const MIN: u32, const MAX: u32> Keeps<Bounded<MIN, MAX>> for u32 {
    fn keep(live: Bounded<MIN, MAX>) -> Self {
        live.0
    }

    fn live(self) -> Bounded<MIN, MAX> {
        Bounded(self)
    }
}

impl Keeps<Positive> for f64 {
    fn keep(live: Positive) -> Self {
        live.0
    }

    fn live(self) -> Positive {
        Positive(self)
    }
}

impl<Live, Stored: Keeps<Live>> Keeps<Option<Live>> for Option<Stored> {
    fn keep(live: Option<Live>) -> Self {
        live.map(Keeps::keep)
    }

    fn live(self) -> Option<Live> {
        self.map(Keeps::live)
    }
}

impl<Live, Stored: Keeps<Live>> Keeps<Vec<Live>> for Vec<Stored> {
    fn keep(live: Vec<Live>) -> Self {
        live.into_iter().map(Keeps::keep).collect()
    }

    fn live(self) -> Vec<Live> {
        self.into_iter().map(Keeps::live).collect()
    }
}

impl<Live, Stored: Keeps<Live>, const N: usize> Keeps<[Live; N]> for [Stored; N] {
    fn keep(live: [Live; N]) -> Self {
        live.map(Keeps::keep)
    }

    fn live(self) -> [Live; N] {
        self.map(Keeps::live)
    }
}
