"""What people read: the terminal's summary, the report, the advice document and the workbook."""

import lazy_loader

# The names are listed in __init__.pyi. Each is loaded when it is first used, so that a small command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
