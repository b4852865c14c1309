"""Finding and running Yosys, nextpnr and icepack."""

import os
import re
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from revmeter.formats.errors import SetupError

TOOLS = "yosys", "nextpnr-ice40", "icepack"
_OLDEST_YOSYS = 0, 40
INSTALL_HINT = 'install revmeter with its "build" extra: pip install ".[build]" in the checkout'


def find_tool(name: str) -> str:
    """The tool that $YOSYS or the like names, else the native one, else the one from pip."""
    chosen = os.environ.get(name.upper().replace("-", "_"))
    if not chosen:
        return name if _native_tools_suit() else pip_tool(name)
    if not (found := shutil.which(chosen)):
        raise SetupError(f"{chosen}, which the environment names as {name}, was not found")
    return str(Path(found).absolute())


def pip_tool(name: str) -> str:
    """The WebAssembly build of a tool, whether or not its environment is activated."""
    search_path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if not (found := shutil.which(f"yowasp-{name}", path=search_path)):
        raise SetupError(f"{name} was not found, or is too old: {INSTALL_HINT}")
    return found


def _native_tools_suit() -> bool:
    """All or none: an old nextpnr cannot read a new Yosys's netlist."""
    if not all(map(shutil.which, TOOLS)):
        return False
    banner = subprocess.run(["yosys", "-V"], capture_output=True, text=True).stdout
    version = re.search(r"(\d+)\.(\d+)", banner)
    return version is not None and (int(version[1]), int(version[2])) >= _OLDEST_YOSYS


def run_tool(name: str, arguments: Sequence[str], folder: Path) -> None:
    """Run a tool in `folder`. Give it relative paths: the WebAssembly builds see little else."""
    done = subprocess.run([find_tool(name), *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines() or [f"exit code {done.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise SetupError(f"{name} failed in {folder}: {cause}")
