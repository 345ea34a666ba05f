"""What everything needs, and that knows nothing of assessments."""

import lazy_loader

# The names are listed in __init__.pyi. Each is loaded when it is first used, so that a small command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
