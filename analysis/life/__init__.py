"""Times to failure: their description, and the law that fits them."""

from revmeter.analysis.life.data import LifeData
from revmeter.analysis.life.file import load_life_fit, save_life_fit
from revmeter.analysis.life.fit import LifeFit, fit_life
from revmeter.analysis.life.table import read_life

__all__ = ["LifeData", "LifeFit", "fit_life", "load_life_fit", "read_life", "save_life_fit"]
