"""Sparse index-tracking and prospect-theory portfolios, with no network, store or queue.

The names in `__all__` and `trackfolio.synthetic` are the public interface. Other submodules are
internal. The names are listed in `__init__.pyi` and load on first use, so that the command line
and the file decoders start without numpy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
