"""Each model's first example as a new user runs it: to convergence, with its report, and then projected.

Name some models to measure only those. Their rows are then printed, and the manual's table is left as it is.
"""

import sys
import tempfile

from marmam import core
from support.timing import publish_speed, timed_command

if __name__ == "__main__":
    rows = []
    for plugin in core.plugins():
        for model in (model for model in plugin.models if model.examples):
            name = f"{plugin.name}:{model.name}"
            if sys.argv[1:] and name not in sys.argv[1:]:
                continue
            with tempfile.TemporaryDirectory() as folder:
                seconds, megabytes = timed_command(name, "fit", name, "--out", f"{folder}/run")
                projecting = (
                    f"{timed_command('project', 'project', f'{folder}/run')[0]:.0f}" if model.projection else ""
                )
            rows.append((f"`{name}`", f"{seconds:.0f}", f"{megabytes:,.0f}", projecting))
    if sys.argv[1:]:
        print(*rows, sep="\n")
    else:
        publish_speed("defaults", rows, ["Model", "Fit, seconds", "MB", "`project`, seconds"])
