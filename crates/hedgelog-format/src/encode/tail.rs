//! Appends to a buffer through a pointer that can stay in a register.
//!
//! `Vec`'s own methods load and store its length and test its capacity for every few bytes.
//!
//! The safety of this module rests on one invariant: `at` points into the vector's allocation or
//! just past it, all bytes before `at` are initialised, and `limit` is the address [`SLACK`] bytes
//! before the allocation's end.
#![allow(unsafe_code)]

/// The most that one step of fixed size writes.
const SLACK: usize = 64;

/// The end of a buffer. The buffer's length is brought up to date when this is dropped.
pub(crate) struct Tail<'a> {
    buffer: &'a mut Vec<u8>,
    at: *mut u8,
    limit: usize,
}

impl<'a> Tail<'a> {
    #[inline(always)]
    pub(crate) fn of(buffer: &'a mut Vec<u8>) -> Self {
        let (at, limit) = ends(buffer);
        Self { buffer, at, limit }
    }

    /// Appends the first `len` of `bytes`, with a copy of a fixed size.
    #[inline(always)]
    pub(crate) fn push_first<const N: usize>(&mut self, bytes: &[u8; N], len: usize) {
        const { assert!(N <= SLACK) };
        self.reserve(0);
        // SAFETY: there is room for `SLACK` bytes, and `at` passes only bytes that were written.
        unsafe {
            self.at.cast::<[u8; N]>().write(*bytes);
            self.at = self.at.add(len.min(N));
        }
    }

    #[inline(always)]
    pub(crate) fn push<const N: usize>(&mut self, bytes: &[u8; N]) {
        self.push_first(bytes, N);
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, bytes: &[u8]) {
        self.reserve(bytes.len());
        // SAFETY: there is room for `bytes`, which cannot lie in a buffer that is borrowed here.
        unsafe {
            self.at.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            self.at = self.at.add(bytes.len());
        }
    }

    /// Appends the first `len` of `bytes` between quotes.
    #[inline(always)]
    pub(crate) fn push_quoted(&mut self, bytes: &[u8; 32], len: usize) {
        let len = len.min(bytes.len());
        self.reserve(0);
        // SAFETY: there is room for 34 bytes, and `at` passes only bytes that were written.
        unsafe {
            self.at.write(b'"');
            self.at.add(1).cast::<[u8; 32]>().write(*bytes);
            self.at.add(1 + len).write(b'"');
            self.at = self.at.add(len + 2);
        }
    }

    /// Appends `bytes` between quotes.
    #[inline(always)]
    pub(crate) fn extend_quoted(&mut self, bytes: &[u8]) {
        self.push(b"\"");
        self.extend(bytes);
        self.push(b"\"");
    }

    /// Lends out the buffer, with all that was appended so far.
    #[inline(always)]
    pub(crate) fn with_buffer<R>(&mut self, work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
        /// Finds the ends again, even if `work` unwinds.
        struct Resume<'t, 'a>(&'t mut Tail<'a>);

        impl Drop for Resume<'_, '_> {
            #[inline(always)]
            fn drop(&mut self) {
                (self.0.at, self.0.limit) = ends(self.0.buffer);
            }
        }

        self.commit();
        work(Resume(self).0.buffer)
    }

    /// Makes room for `more` bytes and the slack.
    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        #[cold]
        #[inline(never)]
        fn grow(buffer: &mut Vec<u8>, more: usize) {
            buffer.reserve(more + SLACK);
        }

        if self.at.addr().saturating_add(more) > self.limit {
            std::hint::cold_path();
            self.with_buffer(|buffer| grow(buffer, more));
        }
    }

    #[inline(always)]
    fn commit(&mut self) {
        let len = self.at.addr() - self.buffer.as_ptr().addr();
        // SAFETY: by the invariant, `len` is within the capacity and that many are initialised.
        unsafe { self.buffer.set_len(len) };
    }
}

impl Drop for Tail<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.commit();
    }
}

#[inline(always)]
fn ends(buffer: &mut Vec<u8>) -> (*mut u8, usize) {
    let start = buffer.as_mut_ptr();
    (start.wrapping_add(buffer.len()), (start.addr() + buffer.capacity()).saturating_sub(SLACK))
}
