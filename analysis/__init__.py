"""Wear models, their fit, and the best service interval. Arrays in, frozen results out."""

from revmeter.formats.fleet.layout import Layout

from . import availability, life, plan, remaining, review, spares
from .comparison.compare import compare
from .comparison.result import Comparison
from .fitting.file import load_fit, save_fit
from .fitting.two_stage import fit_wear
from .fitting.wear_fit import WearFit
from .inspecting import TableReading, inspect_tables
from .interval.advice import Advice, advise
from .interval.optimum import Optimum, Performance, evaluate, optimize
from .interval.policies import Costs, Inspection, Prices, Replacement
from .laws.life_law import LifeLaw
from .laws.textbook import Gamma, Lognormal, Normal, Weibull
from .records.fleet_readings import FleetReadings
from .records.log_export import export_log
from .records.readings import WearReadings
from .records.wear_table import read_fleet, read_wear
from .wear.model import Coefficient, WearModel

__all__ = [
    "Advice",
    "Coefficient",
    "Comparison",
    "Costs",
    "FleetReadings",
    "Gamma",
    "Inspection",
    "Layout",
    "LifeLaw",
    "Lognormal",
    "Normal",
    "Optimum",
    "Performance",
    "Prices",
    "Replacement",
    "TableReading",
    "WearFit",
    "WearModel",
    "WearReadings",
    "Weibull",
    "advise",
    "availability",
    "compare",
    "evaluate",
    "export_log",
    "fit_wear",
    "inspect_tables",
    "life",
    "load_fit",
    "optimize",
    "plan",
    "read_fleet",
    "read_wear",
    "remaining",
    "review",
    "save_fit",
    "spares",
]
