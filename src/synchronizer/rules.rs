//! What the user of a synchronizer supplies.

/// The answer of [`Rules::try_acquire`].
///
/// ```
/// use latchwork::Decision;
///
/// fn take_one(free: &mut u32) -> Decision<()> {
///     if *free == 0 {
///         return Decision::Denied;
///     }
///     *free -= 1;
///     if *free == 0 { Decision::Last(()) } else { Decision::More(()) }
/// }
/// assert_eq!(take_one(&mut 1), Decision::Last(()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Decision<G> {
    /// The request must wait, and so must every request behind it.
    Denied,
    /// The request is granted, and no other can be granted until the next release.
    Last(G),
    /// The request is granted, and the next one should be tried too. This is always safe in place
    /// of `Last`.
    More(G),
}

/// The state of a primitive, and the two rules by which a [`Synchronizer`](crate::Synchronizer)
/// changes it. `Synchronizer` has an example.
///
/// The rules run on any thread that uses the synchronizer, several at once, so keep the state in
/// atomics or behind a lock of your own. The rules should be quick, and must not wait on the
/// synchronizer. Rules that panic or contradict themselves can leave waiters waiting, but cannot
/// cause undefined behaviour.
///
/// # Waiters are asked about one at a time
///
/// Each waiter is woken before the next is asked about, so **the state can change in between**.
/// Suppose that the rule of a gate is "pass while it is open", and the first waiter through closes
/// it. The others then stay, although they were waiting when it opened. To let them all through,
/// count the openings, put that count in the request, and also grant a request whose count is
/// behind. `examples/gate.rs` in the repository does this.
pub trait Rules {
    /// What a waiter asks for: a number of permits, say, or `()`.
    type Request: Copy;
    /// What a waiter gets, and what a release gives back.
    type Grant;

    /// Grants `request` and changes the state to match, or denies it.
    ///
    /// For a queued request this runs on the thread that releases, so the queue moves on even if
    /// that waiter is never polled again. The rule may be asked about one request many times, until
    /// it grants the request.
    ///
    /// A panic counts as a denial, and goes on in the thread that ran the rule.
    #[doc(alias = "tryAcquireShared")]
    fn try_acquire(&self, request: Self::Request) -> Decision<Self::Grant>;

    /// Takes `grant` back into the state, and says whether a denied request might now succeed.
    ///
    /// This is also called with each grant whose wait was dropped before it could return the grant.
    /// So releasing a grant must undo that grant, and do no more.
    #[doc(alias = "tryReleaseShared")]
    fn try_release(&self, grant: Self::Grant) -> bool;
}
