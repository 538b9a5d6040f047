"""When to step in, and with what, so that the cost is least.

Solve a spec with `solve`, or state a problem of your own as a `Model` or a `ContinuousModel`.
"""

import lazy_loader as _lazy

# The names are listed in `__init__.pyi`, and each is imported at its first use. So a command loads
# only what it needs, and can hear Ctrl-C before NumPy is loaded.
__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("errors", "plugin")]
