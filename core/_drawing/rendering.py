"""Drawing many figures quickly: matplotlib is loaded while the fit runs, and each core draws a share."""

import contextlib
import importlib
import threading
from collections.abc import Callable, Iterator, Sequence

from marmam.core._basics import Advance, ForkedHelper, may_fork

type Drawing = Callable[[], bytes]

_NEEDED = ("matplotlib.figure", "matplotlib.style", "matplotlib.backends.backend_agg", "jinja2")


@contextlib.contextmanager
def preloading_matplotlib() -> Iterator[None]:
    """Import what drawing needs on another thread, while this one waits for its chains."""
    thread = threading.Thread(target=lambda: list(map(importlib.import_module, _NEEDED)), daemon=True)
    thread.start()
    yield
    thread.join()


def draw_in_parallel(drawings: Sequence[Drawing], cores: int) -> Callable[[Advance], list[bytes]]:
    """Start other cores on their shares. The function returned does the rest, and gives every picture."""
    shares = 1
    if drawings and may_fork():
        shares = min(cores, len(drawings))
    helpers = {share: ForkedHelper(drawings[share::shares]) for share in range(1, shares)}  # share 0 is done here

    def finish(advance: Advance) -> list[bytes]:
        done: dict[int, bytes] = {}
        try:
            for share in range(shares):
                for number in range(share, len(drawings), shares):
                    picture = helpers[share].next_result() if share in helpers else b""
                    if not picture:  # whatever a helper failed to draw is drawn here, where its error can be raised
                        picture = drawings[number]()
                    done[number] = picture
                    advance(1)
        finally:
            for helper in helpers.values():
                helper.close()
        return [done[number] for number in range(len(drawings))]

    return finish
