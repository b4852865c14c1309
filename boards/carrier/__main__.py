"""Makes the carrier's files from its circuit, checks them, and writes what an order needs."""

import argparse
import shutil
import sys
from pathlib import Path

from revmeter.formats.errors import RevmeterError

from . import jlcpcb, tools
from .bom import bom_csv
from .cad import kicad
from .circuit import CARRIER


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/carrier"), help="for all files")
    parser.add_argument(
        "--update", action="store_true", help="also replace the copies that the repository keeps"
    )
    options = parser.parse_args()
    out: Path = options.out
    tools.require()
    kicad.make(CARRIER, out / "kicad")
    kicad.export_pictures(out / "kicad", out)
    if faults := kicad.faults(CARRIER, out / "kicad"):
        print(*faults, sep="\n")
        return 1
    kicad.export_order(out / "kicad", out)
    (out / "bom.csv").write_text(bom_csv(CARRIER), encoding="utf-8")
    (out / "jlcpcb-bom.csv").write_text(jlcpcb.bom_csv(CARRIER), encoding="utf-8")
    (out / "jlcpcb-cpl.csv").write_text(jlcpcb.placements_csv(CARRIER), encoding="utf-8")
    if options.update:
        here = Path(__file__).resolve().parent
        shutil.copy(out / "bom.csv", here)
        (here / "kicad").mkdir(exist_ok=True)
        for name in [*kicad.text_files(CARRIER), kicad.BOARD]:
            shutil.copy(out / "kicad" / name, here / "kicad")
        for picture in out.glob("*.png"):
            shutil.copy(picture, here.parents[1] / "docs")
    print(f"ERC and DRC found nothing. The files to order with are in {out}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (RevmeterError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
