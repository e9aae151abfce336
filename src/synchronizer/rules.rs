//! What the user of a synchronizer supplies.

/// The answer of [`Rules::try_acquire`].
///
/// ```
/// use latchwork::Decision;
///
/// fn take_one(free: &mut u32) -> Decision<()> {
///     match free.checked_sub(1) {
///         None => Decision::Denied,
///         Some(left) => {
///             *free = left;
///             if left == 0 { Decision::Last(()) } else { Decision::More(()) }
///         }
///     }
/// }
/// assert_eq!(take_one(&mut 1), Decision::Last(()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Decision<G> {
    /// The request must wait, and so must everyone behind it.
    Denied,
    /// Granted, and no other request can be until the next release.
    Last(G),
    /// Granted, and the next waiter should be asked too. Always safe in place of `Last`.
    More(G),
}

/// The state of a primitive, and the two rules by which a [`Synchronizer`](crate::Synchronizer)
/// changes it. That type has an example.
///
/// The rules run on any thread that uses the synchronizer, several at once, so keep the state in
/// atomics or behind a lock of your own. They should be quick, and must not wait on the
/// synchronizer. Rules that panic or contradict themselves can leave waiters waiting, but cannot
/// cause undefined behaviour.
pub trait Rules {
    /// What a waiter asks for: a number of permits, say, or `()`.
    type Request: Copy;
    /// What a waiter gets, and what a release gives back.
    type Grant;

    /// Grants `request` and changes the state to match, or denies it.
    ///
    /// For a queued waiter this runs on the thread that releases, so the queue moves on even if
    /// that waiter is never polled again. It may be asked about a request many times until it
    /// grants it.
    ///
    /// A panic counts as a denial, and goes on in the thread that ran the rule.
    #[doc(alias = "tryAcquireShared")]
    fn try_acquire(&self, request: Self::Request) -> Decision<Self::Grant>;

    /// Takes `grant` back into the state, and says whether a denied request might now succeed.
    ///
    /// It is also called with each grant whose waiter was dropped before it could collect it. So
    /// releasing a grant must undo that grant, and do no more.
    #[doc(alias = "tryReleaseShared")]
    fn try_release(&self, grant: Self::Grant) -> bool;
}
