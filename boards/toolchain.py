"""Finding and running Yosys, nextpnr and icepack."""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from revmeter.formats.errors import SetupError

INSTALL_HINT = 'install revmeter with its "build" extra: pip install ".[build]" in the checkout'


def find_tool(name: str) -> str:
    """The tool that $YOSYS or the like names, else a native one, else the one from pip."""
    chosen = os.environ.get(name.upper().replace("-", "_"))
    search_path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    for candidate in [chosen] if chosen else [name, f"yowasp-{name}"]:
        if found := shutil.which(candidate, path=search_path):
            return str(Path(found).absolute())
    raise SetupError(f"{chosen or name} was not found: {INSTALL_HINT}")


def run_tool(name: str, arguments: Sequence[str], folder: Path) -> None:
    """Run a tool in `folder`. Give it relative paths: the WebAssembly builds see little else."""
    done = subprocess.run([find_tool(name), *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines() or [f"exit code {done.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise SetupError(f"{name} failed in {folder}: {cause}")
