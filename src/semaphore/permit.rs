//! Permits that are held.

use super::Semaphore;
use super::state::too_many;
use crate::error::Closed;
#[cfg(target_has_atomic = "ptr")]
use crate::sync::unmodelled::Arc;
use crate::synchronizer::Acquirer;
use core::{fmt, ptr};

macro_rules! permit_type {
    ($(#[$attr:meta])* pub struct $name:ident<$($life:lifetime)?>($handle:ty);) => {
        $(#[$attr])*
        #[must_use = "permits that are not kept are returned at once"]
        pub struct $name<$($life)?> {
            pub(super) semaphore: $handle,
            pub(super) count: usize,
        }

        impl<$($life)?> $name<$($life)?> {
            /// Returns how many permits this value holds.
            #[must_use]
            pub fn count(&self) -> usize {
                self.count
            }

            /// Uses the permits up without returning them, so the semaphore has that many fewer.
            pub fn forget(mut self) {
                self.count = 0;
            }

            /// Moves `n` of the permits into a new value, so that they can be returned separately.
            /// Returns `None` if this value holds fewer than `n`.
            #[must_use = "permits that are not kept are returned at once"]
            pub fn split(&mut self, n: usize) -> Option<Self> {
                self.count = self.count.checked_sub(n)?;
                Some(Self { semaphore: <$handle>::clone(&self.semaphore), count: n })
            }

            /// Takes over the permits of `other`, so that they are all returned together.
            ///
            /// # Panics
            ///
            /// If `other` is from another semaphore, or the sum is above
            /// [`Semaphore::MAX_PERMITS`]. The permits of `other` are then returned.
            #[track_caller]
            pub fn merge(&mut self, mut other: Self) {
                assert!(
                    ptr::eq::<Semaphore>(&*self.semaphore, &*other.semaphore),
                    "permits of different semaphores cannot be merged",
                );
                let sum = self.count + other.count;
                if sum > Semaphore::MAX_PERMITS {
                    too_many(sum);
                }
                self.count = sum;
                other.count = 0;
            }
        }

        impl<$($life)?> Drop for $name<$($life)?> {
            #[inline]
            fn drop(&mut self) {
                if self.count > 0 {
                    self.semaphore.add_permits(self.count);
                }
            }
        }

        impl<$($life)?> fmt::Debug for $name<$($life)?> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("count", &self.count)
                    .finish_non_exhaustive()
            }
        }

        impl<$($life)?> Acquirer for $handle {
            type Outcome = Result<$name<$($life)?>, Closed>;

            #[inline]
            fn deliver(self, grant: Result<usize, Closed>) -> Self::Outcome {
                grant.map(|count| $name { semaphore: self, count })
            }
        }
    };
}

permit_type! {
    /// Holds permits of a borrowed [`Semaphore`], and returns them when it is dropped.
    ///
    /// ```
    /// use latchwork::Semaphore;
    ///
    /// let semaphore = Semaphore::new(3);
    /// let mut all = semaphore.try_acquire(3).unwrap();
    /// drop(all.split(1));
    /// assert_eq!(all.count(), 2);
    /// assert_eq!(semaphore.available_permits(), 1);
    /// ```
    ///
    /// # Panics
    ///
    /// Dropping a permit panics as [`Semaphore::add_permits`] does.
    pub struct Permit<'a>(&'a Semaphore);
}

#[cfg(target_has_atomic = "ptr")]
permit_type! {
    /// Holds permits of a [`Semaphore`] in an `Arc`, and returns them when it is dropped.
    ///
    /// ```
    /// use latchwork::Semaphore;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let semaphore = Arc::new(Semaphore::new(1));
    /// let permit = semaphore.clone().try_acquire_owned(1).unwrap();
    /// thread::spawn(move || drop(permit)).join().unwrap();
    /// assert_eq!(semaphore.available_permits(), 1);
    /// ```
    ///
    /// An `async move` block or a `move` closure captures only what it mentions. So a task that
    /// never mentions its permit does not hold it. Write `let _permit = permit;` inside the task.
    ///
    /// # Panics
    ///
    /// Dropping a permit panics as [`Semaphore::add_permits`] does.
    pub struct OwnedPermit<>(Arc<Semaphore>);
}
