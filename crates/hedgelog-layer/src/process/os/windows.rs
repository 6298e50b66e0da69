//! The end of a process on Windows.
//!
//! `ExitProcess` kills all other threads, the outputs' among them, before it tells anyone. So the
//! flush must come earlier, and there are two ways there:
//!
//! - A return from `main`, and C's `exit`, first run the `atexit` handlers of the program. Those of
//!   a DLL run too late, so a DLL adds its handler to the program's.
//! - `std::process::exit` calls `ExitProcess` and nothing else. The call goes through the table of
//!   imports, in which a function that flushes first takes its place. Only the tables of the
//!   program and of the DLL that holds this code are changed, and no code is.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};
use std::{io, mem, ptr};

use windows_sys::Win32::Foundation::{FALSE, HMODULE};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleA,
    GetModuleHandleExA, GetProcAddress,
};
use windows_sys::Win32::System::Memory::{
    MEMORY_BASIC_INFORMATION, PAGE_EXECUTE_READWRITE, PAGE_READONLY, PAGE_READWRITE,
    PAGE_WRITECOPY, VirtualProtect, VirtualQuery,
};
use windows_sys::Win32::System::Threading::GetCurrentThreadId;
use windows_sys::core::BOOL;

type Exit = unsafe extern "system" fn(u32) -> !;
type AtExit = unsafe extern "C" fn(extern "C" fn()) -> c_int;

static AT_EXIT: OnceLock<fn()> = OnceLock::new();
static ON_SIGNAL: OnceLock<fn()> = OnceLock::new();

/// Runs the first `last` that it is given when the process exits.
pub(crate) fn at_exit(last: fn()) {
    unsafe extern "C" {
        fn atexit(handler: extern "C" fn()) -> c_int;
    }
    if AT_EXIT.set(last).is_err() {
        return;
    }
    let (mut ours, anchor) = (ptr::null_mut(), (&raw const AT_EXIT).cast());
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: the names end in a zero, and both functions that are looked up take a handler as
    // `atexit` does. Our module is pinned, so the handlers outlive any call to unload it.
    unsafe {
        let program = GetModuleHandleA(ptr::null());
        if GetModuleHandleExA(flags, anchor, &raw mut ours) == FALSE {
            return;
        }
        intercept_exit::<0>(program);
        if ours == program {
            atexit(run_at_exit);
            return;
        }
        intercept_exit::<1>(ours);
        for (runtime, name) in [(c"ucrtbase.dll", c"_crt_atexit"), (c"msvcrt.dll", c"atexit")] {
            let runtime = GetModuleHandleA(runtime.as_ptr().cast());
            if !runtime.is_null()
                && let Some(register) = GetProcAddress(runtime, name.as_ptr().cast())
            {
                mem::transmute::<unsafe extern "system" fn() -> isize, AtExit>(register)(
                    run_at_exit,
                );
            }
        }
    }
}

extern "C" fn run_at_exit() {
    #[link(name = "ntdll", kind = "raw-dylib")]
    unsafe extern "system" {
        safe fn RtlDllShutdownInProgress() -> u8;
    }
    /// One exit can come by both ways, and a sink can exit during the flush.
    static EXITING_THREAD: AtomicU32 = AtomicU32::new(0);

    // SAFETY: takes no pointer.
    let thread = unsafe { GetCurrentThreadId() };
    // Once the other threads are gone, a flush could only wait for them and for their locks.
    if RtlDllShutdownInProgress() == 0 && EXITING_THREAD.swap(thread, SeqCst) != thread {
        AT_EXIT.get().into_iter().for_each(|last| last());
    }
}

/// Makes the calls of `ExitProcess` in `module` flush first. Each module needs an `N` of its own.
///
/// # Safety
/// `module` is loaded, and stays so.
unsafe fn intercept_exit<const N: usize>(module: HMODULE) {
    /// What the tables held, which may be another library's stand-in.
    static REPLACED: [OnceLock<Exit>; 2] = [const { OnceLock::new() }; 2];
    unsafe extern "system" fn exit<const N: usize>(code: u32) -> ! {
        run_at_exit();
        // SAFETY: it is the function that the caller would have reached.
        unsafe { REPLACED[N].wait()(code) }
    }

    // SAFETY: the entry is an aligned pointer to a function of the type `Exit`, and is written only
    // while its page allows that. The page loses no right meanwhile.
    unsafe {
        let Some(entry) = import(module, c"ExitProcess") else { return };
        let mut page = MEMORY_BASIC_INFORMATION::default();
        VirtualQuery(entry.cast(), &raw mut page, size_of_val(&page));
        let writable = match page.Protect {
            PAGE_READONLY | PAGE_READWRITE | PAGE_WRITECOPY => PAGE_READWRITE,
            // A linker can put the table among the code, which other threads are running.
            _ => PAGE_EXECUTE_READWRITE,
        };
        let (size, mut protection) = (size_of::<Exit>(), 0);
        if VirtualProtect(entry.cast(), size, writable, &raw mut protection) != FALSE {
            let replaced = AtomicPtr::from_ptr(entry).swap(exit::<N> as *mut c_void, SeqCst);
            _ = REPLACED[N].set(mem::transmute::<*mut c_void, Exit>(replaced));
            VirtualProtect(entry.cast(), size, protection, &raw mut protection);
        }
    }
}

/// The entry through which `module` calls the imported function `name`. The offsets are those of
/// the PE format.
///
/// # Safety
/// `module` is loaded.
unsafe fn import(module: HMODULE, name: &CStr) -> Option<*mut *mut c_void> {
    const WORD: usize = size_of::<usize>();
    /// From the signature to the address of the list of imported DLLs.
    const TO_IMPORTS: usize = if WORD == 8 { 144 } else { 128 };
    const DLL_SIZE: usize = 20;

    // SAFETY: the loader has followed the same offsets, so they all lie within the module.
    unsafe {
        let offset_at = |at: usize| module.byte_add(at).cast::<u32>().read_unaligned() as usize;
        let first = Some(offset_at(offset_at(0x3c) + TO_IMPORTS)).filter(|&first| first != 0)?;
        // Each DLL has a list of names and one of entries. Zeros end every list.
        let dlls = (first..).step_by(DLL_SIZE).map(|dll| (offset_at(dll), offset_at(dll + 16)));
        let dlls = dlls.take_while(|&(_, entries)| entries != 0);
        dlls.filter(|&(names, _)| names != 0).find_map(|(names, entries)| {
            let names = (names..).step_by(WORD);
            let names = names.map(|at| module.byte_add(at).cast::<isize>().read_unaligned());
            // A negative one is a number instead. A name follows a hint of two bytes.
            let is_it = |at| at > 0 && CStr::from_ptr(module.byte_offset(at + 2).cast()) == name;
            let index = names.take_while(|&at| at != 0).position(is_it)?;
            Some(module.byte_add(entries + index * WORD).cast())
        })
    }
}

/// Runs `last` on Ctrl-C and Ctrl-Break, when the console closes, and at a shutdown. A handler that
/// the program adds later is asked first, and one that it added earlier afterwards.
pub(crate) fn before_signals(last: fn()) -> io::Result<()> {
    /// Windows calls it on a new thread, and ends the process if no handler objects.
    extern "system" fn on_event(event: u32) -> BOOL {
        static IS_FLUSHING: AtomicBool = AtomicBool::new(false);
        let is_impatient =
            IS_FLUSHING.swap(true, SeqCst) && matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
        if !is_impatient {
            ON_SIGNAL.get().into_iter().for_each(|last| last());
            IS_FLUSHING.store(false, SeqCst);
        }
        FALSE
    }
    // SAFETY: the handler may run at any time, and `at_exit` has pinned its module.
    if ON_SIGNAL.set(last).is_ok() && unsafe { SetConsoleCtrlHandler(Some(on_event), 1) } == FALSE {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}
