"""The host: the verbs that users call, and the parts that plugins are made of."""

import lazy_loader

# The names are listed in __init__.pyi. Each is loaded when it is first used, so that a small command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
