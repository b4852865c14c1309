"""Installs the top-level folders under the one name `revmeter`; the rest is in pyproject.toml."""

from setuptools import find_packages, setup

FOLDERS = ["analysis", "boards", "cli", "demo", "formats", "report", "rig", "rtl", "sim", "web"]

setup(
    package_dir={f"revmeter.{folder}": folder for folder in FOLDERS},
    packages=[f"revmeter.{name}" for name in find_packages() if name.split(".")[0] in FOLDERS],
)
