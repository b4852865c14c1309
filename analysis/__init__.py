"""Wear models, their fit, and the best service interval. Arrays in, frozen results out."""

from revmeter.analysis import availability, life, plan, remaining, spares
from revmeter.analysis.advice import Advice, advise
from revmeter.analysis.comparison.compare import Comparison, compare
from revmeter.analysis.fit import fit_wear
from revmeter.analysis.fit_file import load_fit, save_fit
from revmeter.analysis.fitted import WearFit
from revmeter.analysis.fleet_readings import FleetReadings
from revmeter.analysis.laws import Gamma, Lognormal, Normal, Weibull
from revmeter.analysis.life_law import LifeLaw
from revmeter.analysis.log_export import export_log
from revmeter.analysis.optimum import Optimum, Performance, evaluate, optimize
from revmeter.analysis.policies import Costs, Inspection, Replacement
from revmeter.analysis.readings import WearReadings
from revmeter.analysis.wear import Coefficient, WearModel
from revmeter.analysis.wear_table import read_fleet, read_wear

__all__ = [
    "Advice",
    "Coefficient",
    "Comparison",
    "Costs",
    "FleetReadings",
    "Gamma",
    "Inspection",
    "LifeLaw",
    "Lognormal",
    "Normal",
    "Optimum",
    "Performance",
    "Replacement",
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
    "life",
    "load_fit",
    "optimize",
    "plan",
    "read_fleet",
    "read_wear",
    "remaining",
    "save_fit",
    "spares",
]
