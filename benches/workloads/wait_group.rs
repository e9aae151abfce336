//! Entering and leaving a wait group.

use super::{Entrant, Row, on_threads, repeat};
use std::hint::black_box;

pub fn rows() -> Vec<Row> {
    vec![
        row::<0>("wait group: enter and leave", 1),
        row::<0>("wait group: enter and leave, 2 threads", 2),
        row::<20>("wait group: 2 threads, short work", 2),
        row::<64>("wait group: 2 threads, longer work", 2),
    ]
}

/// Work that touches no shared memory. Each step needs the one before, even from one call to the
/// next, so the processor cannot overlap two pieces of work. Like most real work, each piece reads
/// its input from memory and writes its result there.
struct Work<const STEPS: u32>(u64);

impl<const STEPS: u32> Work<STEPS> {
    #[inline]
    fn run(&mut self) {
        if STEPS > 0 {
            multiply(black_box(&mut self.0), STEPS);
        }
    }

    /// Works while it has `token`, and again once it has dropped it.
    #[inline]
    fn run_under(&mut self, token: impl Sized) {
        self.run();
        drop(token);
        self.run();
    }
}

/// This is out of line so that every entrant runs the same instructions.
#[inline(never)]
fn multiply(value: &mut u64, steps: u32) {
    for _ in 0..steps {
        *value = value.wrapping_mul(*value) ^ 1;
    }
}

fn row<const STEPS: u32>(name: &str, threads: usize) -> Row {
    let mut entrants = vec![
        entrant::<_, STEPS>("latchwork", threads, latchwork::WaitGroup::new, |group, work| {
            work.run_under(group.enter());
        }),
        entrant::<_, STEPS>(
            "asyncband",
            threads,
            asyncband::waitgroup::WaitGroup::new,
            |group, work| {
                work.run_under(group.clone());
            },
        ),
        entrant::<_, STEPS>("wg", threads, wg::future::WaitGroup::new, |group, work| {
            let member = group.add(1);
            work.run();
            member.done();
            work.run();
        }),
        entrant::<_, STEPS>(
            "TaskTracker",
            threads,
            tokio_util::task::TaskTracker::new,
            |group, work| {
                work.run_under(group.token());
            },
        ),
    ];
    if STEPS > 0 {
        let floor =
            entrant::<_, STEPS>("the work alone", threads, || (), |(), work| work.run_under(()));
        entrants.push(floor.for_reference());
    }
    Row::new(name, 1, entrants)
}

fn entrant<G: Sync + 'static, const STEPS: u32>(
    name: &'static str,
    threads: usize,
    new: fn() -> G,
    pass: impl Fn(&G, &mut Work<STEPS>) + Sync + 'static,
) -> Entrant {
    Entrant::new(name, move |times| {
        let group = new();
        on_threads(threads, |_| {
            let mut work = Work(black_box(3));
            repeat(times, || pass(black_box(&group), &mut work))
        })
    })
}
