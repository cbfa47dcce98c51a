"""The compiled parts of the published methods. They allocate nothing: callers own all memory.

In every shape, N is the number of assets, T that of the form's rows, P that of a population's
members, and L that of the limits. `count` is the number of assets that a candidate holds.
"""
