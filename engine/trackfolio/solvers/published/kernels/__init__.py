"""The compiled parts of the published methods. They allocate nothing: callers own all memory."""
