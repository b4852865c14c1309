"""Each page of a fleet of 2000 vehicles, beside the review that it shows.

python -m benchmarks.web
"""

import sys
import tempfile
import time
from datetime import date
from pathlib import Path

from benchmarks.harness import check
from benchmarks.review import depot
from revmeter.web.app import create_app
from revmeter.web.workspace import Workspace

PAGES = (
    "/decision",
    "/files",
    "/files/export?name=simulated-telematics.csv",
    "/set-up",
    "/fleet",
    "/fleet?all=1&sort=Vehicle",
    "/fleet/vehicle?name=Van 77",
    "/counter",
)


def pages(scratch):
    print("\nweb, 2000 vehicles: the first answer of each page, in processor time")
    (_, folder, _, today), _ = depot(scratch, 2000)
    space = Workspace(folder, today=date.fromisoformat(today))
    client = create_app(space, "").test_client()

    def seconds(page, work=None):
        began = time.process_time()
        status = client.get(page).status_code
        if work:
            space.work.tasks[work].done.wait()
        assert status == (202 if work else 200)
        return time.process_time() - began

    survey_s, review_s = seconds("/files", "survey"), seconds("/decision", "review")
    print(f"  looking at the files {survey_s:.1f} s, and the review {review_s:.1f} s")
    met = [check(page, seconds(page) / review_s, " × the review", at_most=0.1) for page in PAGES]
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if pages(Path(scratch)) else 1)
