"""File readers: bytes and options in, a market and an account of how it was read out.

A format's reader gives cells; `header` finds the table in them; `layouts` makes a `Table` of
numbers; `assemble` orders it, settles what the numbers are and what becomes of gaps.
"""
