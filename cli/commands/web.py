"""`revmeter web`: a fleet's folder in the browser."""

import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from .. import wear_flags as flags
from ..answers.files import WEB
from ..answers.keys import print_json
from ..bench_flags import PortFlag
from ..console import JsonFlag, print_lines
from ..help import add_command
from .hardware.field import TimeoutFlag
from .review import TodayFlag


def web(
    folder: Annotated[
        Path,
        typer.Argument(metavar="[FOLDER]", help="The fleet's folder; default: the current one."),
    ] = Path(),
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    listen: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_535, help="The TCP port; 0: any free one.")
    ] = 0,
    today: TodayFlag = None,
    port: PortFlag = None,
    timeout: TimeoutFlag = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Review a folder in the browser: correct its files, try prices, and look up vehicles."""
    from revmeter.web.server import serving
    from revmeter.web.workspace import Workspace

    space = Workspace(folder, today=flags.date_flag("--today", today), port=port, timeout_s=timeout)
    with suppress(KeyboardInterrupt), serving(space, listen) as address:
        if as_json:
            print_json(WEB, None, address=address, folder=space.folder)
        else:
            print_lines(f"Open {address}", f"It shows {space.folder}. Ctrl-C stops it.")
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        while True:
            time.sleep(3600)


def register(app: typer.Typer) -> None:
    add_command(app, web, "examples/simulated-depot --today 2025-12-29")
