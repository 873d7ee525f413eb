"""Optional dependencies, and the extras that install them."""

from importlib.util import find_spec

from systolia.values.problem import Problem


def missing_extra(extra: str, purpose: str, *modules: str) -> Problem | None:
    """The problem to report when one of `modules` is not installed, else None."""
    absent = [module for module in modules if find_spec(module) is None]
    if not absent:
        return None
    return Problem(
        "missing_extra",
        f"{purpose} needs {' and '.join(absent)}; install systolia with its '{extra}' extra "
        f"(systolia[{extra}]) or with 'all'.",
    )
