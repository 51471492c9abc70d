//! Ends the process with a message that names the remedy, if memory runs out.
//!
//! Rust would abort, and stable Rust has no hook for that. What can be foreseen is refused before it
//! begins; this is for the rest. It is the workspace's only `unsafe` code, which an allocator cannot
//! be written without.

#![expect(unsafe_code, reason = "see above")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

const MESSAGE: &str = "error: the memory ran out; use fewer rows or columns, or fewer --threads. A \
                       tall table takes little memory if it is read in blocks, and --stream always \
                       says what keeps it from that\n";

/// The system's allocator, but for what happens when it fails.
pub(crate) struct Explaining;

/// Passes on a pointer that is not null. Neither writing the message nor exiting allocates.
fn granted(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() {
        let _ = std::io::stderr().write_all(MESSAGE.as_bytes());
        std::process::exit(1);
    }
    pointer
}

// SAFETY: each method hands its arguments, with the caller's promises about them, to the system's
// allocator, and returns what that does. None unwinds.
unsafe impl GlobalAlloc for Explaining {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}
