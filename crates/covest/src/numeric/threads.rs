//! Running jobs side by side, with the threads always explicit.

use std::sync::Mutex;

use faer::Par;
use rayon::prelude::*;

/// Below this size, threads slow faer down.
const PARALLEL_SIZE: usize = 300;

/// The threads of the rayon pool that the caller runs in.
pub(crate) fn current_threads() -> Par {
    match rayon::current_num_threads() {
        1 => Par::Seq,
        threads => Par::rayon(threads),
    }
}

/// `par`, if matrices of size `n` gain from it.
pub(crate) fn threads_for(n: usize, par: Par) -> Par {
    if n < PARALLEL_SIZE { Par::Seq } else { par }
}

/// Does the jobs `0..count`, side by side unless `par` forbids it, and lists their results in
/// order.
pub(crate) fn map_jobs<R: Send>(
    count: usize,
    par: Par,
    job: &(dyn Fn(usize) -> R + Sync),
) -> Vec<R> {
    if par == Par::Seq || count <= 1 {
        return (0..count).map(job).collect();
    }
    let results: Vec<Mutex<Option<R>>> = (0..count).map(|_| Mutex::new(None)).collect();
    for_each_job(count, &|index| {
        let result = job(index);
        *results[index].lock().expect("only one job takes this lock") = Some(result);
    });
    let done = |result: Mutex<Option<R>>| result.into_inner().ok().flatten();
    results.into_iter().filter_map(done).collect()
}

/// It is not generic, so rayon's code is compiled once for all types of result.
fn for_each_job(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(job);
}

/// Does two jobs, side by side unless `par` forbids it.
pub(crate) fn both<A: Send, B: Send>(
    par: Par,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if par == Par::Seq {
        (first(), second())
    } else {
        rayon::join(first, second)
    }
}
