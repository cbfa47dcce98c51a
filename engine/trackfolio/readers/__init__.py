"""File readers: files and options in, a market and an account of how it was read out.

`read_market` reads prices or returns, and `read_assets` a table with a row for each asset. They
load on first use, so that the command line and the decoders start without numpy.

A format's reader gives cells. `sheets` and `parts` find the tables in them, and `header` their
names. `layouts` makes a `Table` of numbers of each. `values` settles what the numbers are, `join`
makes one table of several, `gaps` deals with what is missing, and `assemble` makes the market.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
