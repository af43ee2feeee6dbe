//! Takes over the terminal, and gives it back however the inspector ends.

use crate::{App, Graphics, GraphicsChoice, Options};
use gltape_engine::Trace;
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{
    self, DisableMouseCapture, EnableMouseCapture, Event, KeyCode, KeyModifiers,
};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGSTOP, SIGTERM, SIGTSTP};
use std::io::{self, BufWriter, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How long a key is waited for while an answer is due, and otherwise.
const BUSY_WAIT: Duration = Duration::from_millis(5);
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// Progress is drawn this often.
const TICK: Duration = Duration::from_millis(100);

fn take_over() -> io::Result<()> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, EnableMouseCapture, cursor::Hide)
}

/// The terminal may be gone, and then there is nothing to restore.
fn give_back() {
    let _ = execute!(io::stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show);
    let _ = terminal::disable_raw_mode();
}

/// crossterm never returns from reading a terminal that has hung up, so another thread must notice.
fn end_on_hangup() {
    while io::stdin().is_terminal() {
        std::thread::sleep(IDLE_WAIT);
    }
    let _ = signal_hook::low_level::emulate_default_handler(SIGHUP);
}

fn is_suspend(event: &Event) -> bool {
    matches!(event, Event::Key(key) if key.code == KeyCode::Char('z') && key.modifiers == KeyModifiers::CONTROL)
}

/// Gives the signal that ended it, if one did.
fn serve(mut app: App, signal: &AtomicUsize) -> io::Result<Option<i32>> {
    let mut terminal =
        Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
    let (mut stale, mut drawn) = (true, Instant::now());
    while !app.closed {
        let was_busy = app.is_busy();
        stale |= app.update() || (was_busy && (!app.is_busy() || drawn.elapsed() > TICK));
        if std::mem::take(&mut stale) {
            terminal.draw(|frame| app.draw(frame))?;
            drawn = Instant::now();
        }
        let mut wait = if app.is_busy() { BUSY_WAIT } else { IDLE_WAIT };
        // All that has been typed is taken before the next screen is drawn.
        while !app.closed && signal.load(Relaxed) == 0 && event::poll(std::mem::take(&mut wait))? {
            match event::read()? {
                event if is_suspend(&event) => signal.store(SIGTSTP as usize, Relaxed),
                Event::Mouse(mouse) if mouse.kind == event::MouseEventKind::Moved => continue,
                event => app.handle(&event),
            }
            stale = true;
        }
        match signal.swap(0, Relaxed) as i32 {
            0 => {}
            SIGTSTP => {
                give_back();
                signal_hook::low_level::raise(SIGSTOP)?;
                take_over()?;
                terminal.resize(terminal.size()?.into())?;
                stale = true;
            }
            fatal => return Ok(Some(fatal)),
        }
    }
    Ok(None)
}

/// Runs the inspector until the user leaves it. Standard input and output must be a terminal.
pub fn run(trace: Trace, options: Options, graphics: GraphicsChoice) -> io::Result<()> {
    let signal = Arc::new(AtomicUsize::new(0));
    for number in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP] {
        signal_hook::flag::register_usize(number, signal.clone(), number as usize)?;
    }
    std::thread::Builder::new().name("hangup".into()).spawn(end_on_hangup)?;
    let report = std::panic::take_hook();
    // A worker that panics would otherwise leave the screen waiting for it.
    std::panic::set_hook(Box::new(move |panic| {
        give_back();
        report(panic);
        std::process::exit(2);
    }));
    let ended = take_over().and_then(|()| {
        let graphics = Graphics::detect(graphics, options.color);
        serve(App::new(trace, options, graphics)?, &signal)
    });
    give_back();
    ended?.map_or(Ok(()), signal_hook::low_level::emulate_default_handler)
}
