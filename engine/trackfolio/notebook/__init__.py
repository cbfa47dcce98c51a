"""The library for a notebook or a script: frames and keywords in, results that display out.

`keywords` makes a request of the arguments, `intake` checks it as the API would, `running` does a
worker's part in this process, and `results` wraps the answer.
"""
