"""A matplotlib figure that a notebook can show, although pyplot has never heard of it."""

import io

import matplotlib.figure


class NotebookCanvas(matplotlib.figure.Figure):
    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()
