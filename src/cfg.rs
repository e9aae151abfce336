//! Names for the conditions that many items share.

/// Compiles its items only where there are progress streams. The feature alone would do for a build
/// that succeeds. The second condition keeps other errors from hiding the message in
/// `progress/mod.rs`, on a target that cannot have the feature.
macro_rules! cfg_progress {
    ($($item:item)*) => {$(
        #[cfg(all(feature = "progress", target_has_atomic = "ptr"))]
        $item
    )*};
}
