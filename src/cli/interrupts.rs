//! Puts off Ctrl-C while a temporary file exists, so that none is left behind.

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

const NO_SIGNAL: usize = 0;

/// False where Wattle is a guest in another program, such as Python, which has its own handlers.
static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);
/// They are installed at the first need. If that fails, the signals keep their usual effect.
static HANDLERS: LazyLock<Option<Handlers>> = LazyLock::new(|| Handlers::install().ok());

/// What the signal handlers share with the program.
struct Handlers {
    ends_at_once: Arc<AtomicBool>,
    pending_signal: Arc<AtomicUsize>,
}

impl Handlers {
    fn install() -> io::Result<Self> {
        let handlers = Self {
            ends_at_once: Arc::new(AtomicBool::new(true)),
            pending_signal: Arc::new(AtomicUsize::new(NO_SIGNAL)),
        };
        for signal in [SIGINT, SIGTERM] {
            flag::register_usize(signal, handlers.pending_signal.clone(), signal as usize)?;
            flag::register_conditional_default(signal, handlers.ends_at_once.clone())?;
        }
        Ok(handlers)
    }
}

/// Lets a [`Postponement`] handle the signals of this process.
pub fn own_the_process() {
    OWNS_PROCESS.store(true, Ordering::SeqCst);
}

/// While it lives, Ctrl-C and `kill` wait. They end the process when it is dropped, so it must be
/// made before the temporary file, which is then dropped first.
pub struct Postponement(Option<&'static Handlers>);

impl Postponement {
    pub fn begin() -> Self {
        if !OWNS_PROCESS.load(Ordering::SeqCst) {
            return Self(None);
        }
        if let Some(handlers) = &*HANDLERS {
            handlers.ends_at_once.store(false, Ordering::SeqCst);
        }
        Self(HANDLERS.as_ref())
    }

    /// Whether a signal is waiting, so that the work should be given up.
    pub fn is_interrupted(&self) -> bool {
        self.pending_signal().is_some()
    }

    fn pending_signal(&self) -> Option<c_int> {
        let signal = self.0?.pending_signal.load(Ordering::SeqCst);
        (signal != NO_SIGNAL).then_some(signal as c_int)
    }
}

impl Drop for Postponement {
    fn drop(&mut self) {
        if let Some(handlers) = self.0 {
            handlers.ends_at_once.store(true, Ordering::SeqCst);
        }
        if let Some(signal) = self.pending_signal() {
            // It fails only for a signal that it does not know.
            _ = low_level::emulate_default_handler(signal);
        }
    }
}
