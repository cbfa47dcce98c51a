"""Compiles the search's kernels by using them."""


def warm_up() -> None:
    import engine.auto  # noqa: F401
