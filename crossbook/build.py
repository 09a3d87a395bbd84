"""Whether this installation's hot path was compiled."""


def is_compiled() -> bool:
    from .engine.trading import matching

    return not str(matching.__file__).endswith(".py")


def describe() -> str:
    return "compiled with mypyc" if is_compiled() else "plain Python, not compiled"
