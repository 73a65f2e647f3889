//! The allocator. It bounds the memory that a piece of work takes, by counting what it allocates.
//!
//! The system's own limits do not fit: they would be inherited by the programs that Patrol starts,
//! they count address space that is never used, and macOS ignores them.
#![expect(unsafe_code, reason = "an allocator is unsafe to implement")]

mod arena;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::{AtomicIsize, Ordering};

use super::watchdog::{self, Watchdog};

/// About what the system's allocator adds to each block.
const BLOCK_OVERHEAD: isize = 24;
const UNLIMITED: isize = isize::MAX / 2;

/// Threads may lose each other's updates. That blurs the count a little, and spares every
/// allocation a locked instruction.
static BYTES_LEFT: AtomicIsize = AtomicIsize::new(UNLIMITED);

/// The system's allocator, with a count, and with an arena in front of it.
pub struct CountingAllocator;

/// From now on this thread's small blocks come from the arena, which suits a short-lived process.
pub fn open_arena() {
    arena::open();
}

/// Does `work`. If that comes to hold more than `bytes` of new memory, the process prints the
/// watchdog's reply and ends.
pub fn within<T>(bytes: usize, _watchdog: &Watchdog, work: impl FnOnce() -> T) -> T {
    BYTES_LEFT.store(bytes.cast_signed(), Ordering::Relaxed);
    let result = work();
    BYTES_LEFT.store(UNLIMITED, Ordering::Relaxed);
    result
}

/// Does `work`, whose result is kept until the process ends. If that is large, its large
/// blocks come from the arena too, which is quicker and never takes them back.
pub fn for_keeps<T>(work: impl FnOnce() -> T) -> T {
    arena::set_takes_large(true);
    let result = work();
    arena::set_takes_large(false);
    result
}

/// A negative amount gives memory back.
fn spend(bytes: isize) {
    let left = BYTES_LEFT.load(Ordering::Relaxed).saturating_sub(bytes);
    BYTES_LEFT.store(left, Ordering::Relaxed);
    if left < 0 {
        watchdog::end_for_lack_of_memory();
    }
}

fn cost_of(layout: Layout) -> isize {
    layout.size().cast_signed().saturating_add(BLOCK_OVERHEAD)
}

// SAFETY: a block of the arena has one user at a time, and never reaches `System`. For any other,
// each method passes its arguments on to `System` unchanged. `spend` never unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        spend(cost_of(layout));
        arena::take(layout).unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        spend(cost_of(layout));
        let Some(block) = arena::take(layout) else {
            return unsafe { System.alloc_zeroed(layout) };
        };
        if arena::may_be_used_again(layout.size()) {
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        spend(new_size.cast_signed() - layout.size().cast_signed());
        let Ok(new_layout) = Layout::from_size_align(new_size, layout.align()) else {
            return ptr::null_mut();
        };
        let is_in_arena = arena::holds(block);
        if is_in_arena && arena::is_same_size(layout.size(), new_size) {
            return block;
        }
        let moved = match arena::take(new_layout) {
            Some(moved) => moved,
            None if is_in_arena => unsafe { System.alloc(new_layout) },
            None => return unsafe { System.realloc(block, layout, new_size) },
        };
        if !moved.is_null() {
            unsafe {
                ptr::copy_nonoverlapping(block, moved, layout.size().min(new_size));
                release(block, layout);
            }
        }
        moved
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        spend(-cost_of(layout));
        unsafe { release(block, layout) }
    }
}

/// # Safety
///
/// `block` came from `CountingAllocator` with this `layout`, and is not used again.
unsafe fn release(block: *mut u8, layout: Layout) {
    if arena::holds(block) {
        unsafe { arena::give_back(block, layout.size()) }
    } else {
        unsafe { System.dealloc(block, layout) }
    }
}
