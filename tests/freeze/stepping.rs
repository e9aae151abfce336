//! Freezes a victim at a chosen instruction, by x86's trap after each one. That finds a lock which
//! is held too briefly for a signal to land in it by chance.

use crate::allocator::is_allocating;
use crate::freezer::stay_frozen;
use std::cell::Cell;
use std::sync::Once;

const TRAP_FLAG: libc::greg_t = 1 << 8;
const SYSCALL: [u8; 2] = [0x0f, 0x05];

thread_local!(static LEFT: Cell<usize> = const { Cell::new(0) });

/// Makes this thread, a victim, freeze after that many instructions, or just before it next calls
/// the futex if that is sooner.
pub fn freeze_after(instructions: usize) {
    static HANDLER: Once = Once::new();
    // SAFETY: zeros are a valid `sigaction`, and the handler is of the kind that `SA_SIGINFO` asks
    // for. It touches only its context, atomics, plain thread-locals and `nanosleep`.
    HANDLER.call_once(|| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_trap as unsafe extern "C" fn(_, _, _) as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO;
        assert_eq!(libc::sigaction(libc::SIGTRAP, &action, std::ptr::null_mut()), 0);
    });
    LEFT.set(instructions);
    // SAFETY: the signal has a handler.
    assert_eq!(unsafe { libc::raise(libc::SIGTRAP) }, 0);
}

/// Whether the futex, and not the count, decided where this thread froze.
pub fn froze_at_the_futex() -> bool {
    LEFT.get() > 0
}

/// # Safety
///
/// Only the kernel calls it, as a signal's handler.
unsafe extern "C" fn on_trap(_: i32, _: *mut libc::siginfo_t, context: *mut libc::ucontext_t) {
    // SAFETY: the kernel lends the interrupted registers to this call alone.
    let registers = unsafe { &mut (*context).uc_mcontext.gregs };
    let next = registers[libc::REG_RIP as usize] as *const u8;
    // SAFETY: code can be read, and a second byte is read only of an instruction that has one.
    let is_syscall = unsafe { *next == SYSCALL[0] && *next.add(1) == SYSCALL[1] };
    let at_the_futex = is_syscall && registers[libc::REG_RAX as usize] == libc::SYS_futex;
    if is_allocating() || (LEFT.get() > 0 && !at_the_futex) {
        LEFT.set(LEFT.get().saturating_sub(1));
        registers[libc::REG_EFL as usize] |= TRAP_FLAG;
    } else {
        registers[libc::REG_EFL as usize] &= !TRAP_FLAG;
        stay_frozen();
    }
}
