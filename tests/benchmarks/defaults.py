"""Each model's first example as a new user runs it: to convergence, with its report, and then projected."""

import tempfile

from marmam import core
from support.timing import publish_speed, timed_command

if __name__ == "__main__":
    rows = []
    for plugin in core.plugins():
        for model in (model for model in plugin.models if model.examples):
            name = f"{plugin.name}:{model.name}"
            with tempfile.TemporaryDirectory() as folder:
                seconds, megabytes = timed_command(name, "fit", name, "--out", f"{folder}/run")
                projecting = (
                    f"{timed_command('project', 'project', f'{folder}/run')[0]:.0f}" if model.projection else ""
                )
            rows.append((f"`{name}`", f"{seconds:.0f}", f"{megabytes:,.0f}", projecting))
    publish_speed("defaults", rows, ["Model", "Fit, seconds", "MB", "`project`, seconds"])
