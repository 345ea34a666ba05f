"""The ways in which a command is told to stop. Each gets the clean-up that Ctrl-C gets."""

import _thread
import errno
import signal
import sys
import time

if sys.platform == "win32":
    _SIGNALS = (signal.SIGTERM, signal.SIGBREAK)
else:
    _SIGNALS = (signal.SIGTERM, signal.SIGHUP)  # from a scheduler, and from a terminal that is closed

STOPPED_STATUSES = tuple(128 + number for number in (signal.SIGINT, *_SIGNALS))
_SECONDS_THAT_WINDOWS_ALLOWS = 5


def exit_when_told_to_stop() -> None:
    """Turn a signal to stop, or the closing of the terminal, into SystemExit with one of the `STOPPED_STATUSES`."""
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _exit)
    if sys.platform == "win32":
        import win32api

        win32api.SetConsoleCtrlHandler(_on_console_event, True)


def _exit(number: int, frame: object) -> None:
    # A closed terminal is announced twice, by the system and by the shell. The second must not cut the clean-up short.
    for other in _SIGNALS:
        signal.signal(other, signal.SIG_IGN)
    sys.exit(128 + number)


def _on_console_event(event: int) -> bool:
    """Stop the command when its console is closing, and say whether the event was dealt with.

    Windows calls this on a thread of its own. If the console is closing, it ends the process when this returns.
    """
    import win32con

    if event in (win32con.CTRL_C_EVENT, win32con.CTRL_BREAK_EVENT):
        return False
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(_SECONDS_THAT_WINDOWS_ALLOWS)
    return True


def is_closed_pipe(error: OSError) -> bool:
    """Say whether writing failed because the reader had seen enough, as `head` and `more` do."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
