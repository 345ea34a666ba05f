"""The default fit and its 70,000 futures: time and memory."""

import tempfile

from support.timing import timed_command

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        timed_command("Beluga fit", "fit", "beluga", "--out", f"{folder}/run")
        timed_command("Beluga projection", "project", f"{folder}/run")
