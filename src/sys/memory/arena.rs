//! Memory for small blocks, of which a quiet hook takes two thousand.
//!
//! Blocks are cut in order from a fixed area, and a freed one is kept in a list for the next of its
//! size. That takes a third of the instructions of the system's allocator, which gets whatever the
//! arena has no room for.
//!
//! A thousand rules would fill 400 ordinary pages, and the faults that bring those in would take a
//! third of the hook's time. For such work the arena moves on to a huge page, which Linux supplies
//! for the price of 60 faults.
#![expect(clippy::cast_ptr_alignment, reason = "every block is aligned to a grain")]

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// Every block's address and size are multiples of this.
const GRAIN_BYTES: usize = 16;
const MAX_SMALL_BYTES: usize = 1024;
const LIST_COUNT: usize = MAX_SMALL_BYTES / GRAIN_BYTES + 1;

const AREA_BYTES: usize = 512 << 10;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// Work that asks for a block of this size will use enough of a huge page to be worth it.
const LARGE_BLOCK_BYTES: usize = 96 << 10;

#[repr(align(16))]
struct Area(#[expect(dead_code, reason = "it is used through pointers")] [u8; AREA_BYTES]);

/// Pages of it that are never used cost nothing.
static mut AREA: Area = Area([0; AREA_BYTES]);
static IS_AREA_CLAIMED: AtomicBool = AtomicBool::new(false);
/// Null until the page is mapped. It is never unmapped or replaced.
static HUGE_PAGE: AtomicPtr<u8> = AtomicPtr::new(ptr::null_mut());

thread_local! {
    /// Each thread has its own, so none needs a lock. One that has no room to cut from still uses
    /// again the blocks that it frees.
    static ARENA: Arena = const { Arena::empty() };
}

struct Arena {
    /// The start of the room that no block has been cut from.
    next: Cell<*mut u8>,
    room_bytes: Cell<usize>,
    /// By size in grains: the latest freed block, or null. Each holds the address of the one before.
    freed: [Cell<*mut u8>; LIST_COUNT],
    /// Large blocks are cut too. They are never used again.
    takes_large: Cell<bool>,
}

/// Gives the fixed area to this thread, unless another has it.
pub(super) fn open() {
    if !IS_AREA_CLAIMED.swap(true, Ordering::Relaxed) {
        ARENA.with(|arena| arena.move_to((&raw mut AREA).cast(), AREA_BYTES));
    }
}

pub(super) fn set_takes_large(takes_large: bool) {
    ARENA.with(|arena| arena.takes_large.set(takes_large));
}

/// `None` if the block must come from the system.
#[inline]
pub(super) fn take(layout: Layout) -> Option<*mut u8> {
    ARENA.with(|arena| arena.take(layout))
}

/// # Safety
///
/// `take` gave out `block` for `size` bytes, and it is not used again.
#[inline]
pub(super) unsafe fn give_back(block: *mut u8, size: usize) {
    ARENA.with(|arena| {
        if let Some(list) = arena.freed.get(grains(size)) {
            // SAFETY: a block is at least a grain long, and aligned to one.
            unsafe { block.cast::<*mut u8>().write(list.replace(block)) };
        }
    });
}

/// Whether `take` gave out this block.
#[inline]
pub(super) fn holds(block: *mut u8) -> bool {
    let is_within = |start: *mut u8, bytes| block.addr().wrapping_sub(start.addr()) < bytes;
    let huge_page = HUGE_PAGE.load(Ordering::Acquire);
    is_within((&raw mut AREA).cast(), AREA_BYTES)
        || (!huge_page.is_null() && is_within(huge_page, HUGE_PAGE_BYTES))
}

/// Whether a block of this size may have had an earlier user. Any other is still all zeros.
pub(super) fn may_be_used_again(size: usize) -> bool {
    grains(size) < LIST_COUNT
}

/// Whether a block that was taken for one size serves for the other as it is.
pub(super) fn is_same_size(one: usize, other: usize) -> bool {
    grains(one) == grains(other)
}

fn grains(size: usize) -> usize {
    size.div_ceil(GRAIN_BYTES)
}

impl Arena {
    const fn empty() -> Self {
        Self {
            next: Cell::new(ptr::null_mut()),
            room_bytes: Cell::new(0),
            freed: [const { Cell::new(ptr::null_mut()) }; LIST_COUNT],
            takes_large: Cell::new(false),
        }
    }

    fn move_to(&self, start: *mut u8, bytes: usize) {
        self.next.set(start);
        self.room_bytes.set(bytes);
    }

    #[inline]
    fn take(&self, layout: Layout) -> Option<*mut u8> {
        if layout.align() > GRAIN_BYTES {
            return None;
        }
        let Some(list) = self.freed.get(grains(layout.size())) else {
            return self.take_large(layout.size());
        };
        let block = list.get();
        if block.is_null() {
            return self.cut(layout.size());
        }
        // SAFETY: `give_back` wrote an address there, and nobody has had the block since.
        list.set(unsafe { block.cast::<*mut u8>().read() });
        Some(block)
    }

    /// Large blocks are cut only from the huge page.
    fn take_large(&self, size: usize) -> Option<*mut u8> {
        if !self.takes_large.get() {
            return None;
        }
        if HUGE_PAGE.load(Ordering::Acquire).is_null() {
            if size < LARGE_BLOCK_BYTES {
                return None;
            }
            let page = map_huge_page()?;
            let unset = ptr::null_mut();
            HUGE_PAGE.compare_exchange(unset, page, Ordering::AcqRel, Ordering::Acquire).ok()?;
            self.move_to(page, HUGE_PAGE_BYTES);
        }
        self.cut(size)
    }

    fn cut(&self, size: usize) -> Option<*mut u8> {
        let bytes = grains(size) * GRAIN_BYTES;
        self.room_bytes.set(self.room_bytes.get().checked_sub(bytes)?);
        let block = self.next.get();
        self.next.set(block.wrapping_add(bytes));
        Some(block)
    }
}

/// Where huge pages are turned off, the range is filled with ordinary ones as it is used.
#[cfg(target_os = "linux")]
#[cold]
fn map_huge_page() -> Option<*mut u8> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and at twice the page's size it holds one aligned page.
    unsafe {
        let mapping = libc::mmap(ptr::null_mut(), 2 * HUGE_PAGE_BYTES, access, kind, -1, 0);
        if mapping == libc::MAP_FAILED {
            return None;
        }
        let page = mapping.map_addr(|address| address.next_multiple_of(HUGE_PAGE_BYTES));
        libc::madvise(page, HUGE_PAGE_BYTES, libc::MADV_HUGEPAGE);
        Some(page.cast())
    }
}

#[cfg(not(target_os = "linux"))]
fn map_huge_page() -> Option<*mut u8> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(size: usize, align: usize) -> Layout {
        Layout::from_size_align(size, align).unwrap()
    }

    /// One test, since a process has one area and one huge page.
    #[test]
    fn blocks_are_apart_and_are_used_again_until_there_is_no_room() {
        assert_eq!(take(layout(8, 8)), None);
        open();
        let first = take(layout(1, 1)).unwrap();
        let second = take(layout(17, 16)).unwrap();
        let third = take(layout(32, 1)).unwrap();
        assert_eq!(first.addr() % 16, 0);
        assert_eq!([second.addr() - first.addr(), third.addr() - second.addr()], [16, 32]);
        assert!(holds(first) && !holds(first.wrapping_sub(1)));
        assert!(!holds(first.wrapping_add(AREA_BYTES)));
        assert_eq!(take(layout(8, 32)), None);
        assert_eq!(take(layout(MAX_SMALL_BYTES + 1, 1)), None);

        unsafe {
            give_back(second, 17);
            give_back(third, 32);
        }
        assert_eq!(take(layout(16, 1)), Some(third.wrapping_add(32)));
        assert_eq!([take(layout(20, 4)), take(layout(30, 2))], [Some(third), Some(second)]);

        let other_thread = std::thread::spawn(|| {
            open();
            take(layout(8, 8)).is_none()
        });
        assert!(other_thread.join().unwrap());

        let taken = std::iter::from_fn(|| take(layout(MAX_SMALL_BYTES, 1))).count();
        assert_eq!(taken, AREA_BYTES / MAX_SMALL_BYTES - 1);

        assert_eq!(take(layout(LARGE_BLOCK_BYTES, 1)), None);
        set_takes_large(true);
        assert_eq!(take(layout(LARGE_BLOCK_BYTES - 1, 1)), None);
        if cfg!(target_os = "linux") {
            let large = take(layout(LARGE_BLOCK_BYTES + 1, 1)).unwrap();
            assert_eq!(take(layout(64, 8)), Some(large.wrapping_add(LARGE_BLOCK_BYTES + 16)));
            assert!(holds(large) && !holds(large.wrapping_add(HUGE_PAGE_BYTES)));
            assert_eq!(take(layout(HUGE_PAGE_BYTES, 1)), None);

            let size = MAX_SMALL_BYTES + 1;
            assert!(may_be_used_again(MAX_SMALL_BYTES) && !may_be_used_again(size));
            let used = take(layout(size, 1)).unwrap();
            unsafe { give_back(used, size) };
            assert!(take(layout(size, 1)).unwrap() > used);
        }
    }
}
