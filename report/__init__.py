"""Self-contained HTML pages of results. Each function gives a `Page`; call its `write(path)`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .availability import availability_page
    from .bench import run_page
    from .comparison import comparison_page
    from .interval import advice_page
    from .life import life_page
    from .page import Page
    from .plan import plan_page
    from .remaining import remaining_page
    from .replay import replay_page
    from .review import review_page
    from .spares import spares_page
    from .wear import fit_page

__all__ = [
    "Page",
    "advice_page",
    "availability_page",
    "comparison_page",
    "fit_page",
    "life_page",
    "plan_page",
    "remaining_page",
    "replay_page",
    "review_page",
    "run_page",
    "spares_page",
]

_MODULES = {"Page": "page", "advice_page": "interval", "fit_page": "wear", "run_page": "bench"}


def __getattr__(name: str) -> object:
    """Import on first use, so that a page of the analysis loads no HDL or VISA package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, name.removesuffix("_page"))
    return getattr(import_module(f"{__name__}.{module}"), name)
