"""The drop-worst-movement search. It takes any way to train a decoder, and imports no torch."""

from myofed_models.search.folds import Basis, Trainer
from myofed_models.search.path import Drop, Search, Step, search_gestures
from myofed_models.search.rules import DEFAULT_RULE, RULES

__all__ = [
    "DEFAULT_RULE",
    "RULES",
    "Basis",
    "Drop",
    "Search",
    "Step",
    "Trainer",
    "search_gestures",
]
