//! The progress streams that are waiting on a primitive. Empty without the `progress` feature.

pub(crate) struct Observers {
    #[cfg(feature = "progress")]
    event: event_listener::Event,
}

impl Observers {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self {
            #[cfg(feature = "progress")]
            event: event_listener::Event::new(),
        }
    }

    #[cfg(feature = "progress")]
    pub(crate) fn subscribe(&self) -> event_listener::EventListener {
        self.event.listen()
    }

    #[cold]
    pub(crate) fn notify(&self) {
        #[cfg(feature = "progress")]
        self.event.notify(usize::MAX);
    }
}
