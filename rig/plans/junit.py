"""Steps as JUnit XML, for a CI server."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from revmeter.formats.files import write_atomically

from .record import StepResult

_ELEMENTS = {"fail": "failure", "error": "error", "skipped": "skipped"}


def write_junit(
    path: str | Path, suite_name: str, steps: Sequence[StepResult], properties: Mapping[str, object]
) -> Path:
    counts = Counter(step.outcome for step in steps)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=_legal(suite_name),
        tests=str(len(steps)),
        failures=str(counts["fail"]),
        errors=str(counts["error"]),
        skipped=str(counts["skipped"]),
        time=f"{sum(step.duration_s for step in steps):.3f}",
    )
    listed = SubElement(suite, "properties")
    for name, value in properties.items():
        if value is not None:
            SubElement(listed, "property", name=name, value=_legal(str(value)))
    for step in steps:
        case = SubElement(
            suite,
            "testcase",
            classname=_legal(suite_name),
            name=_legal(step.name),
            time=f"{step.duration_s:.3f}",
        )
        if step.outcome in _ELEMENTS:
            SubElement(case, _ELEMENTS[step.outcome], message=_legal(step.message))
        lines = [*map(str, step.measurements), *step.notes]
        SubElement(case, "system-out").text = "\n".join(map(_legal, lines))
    indent(root)
    return write_atomically(path, tostring(root, encoding="utf-8", xml_declaration=True))


def _legal(text: str) -> str:
    """Text without control characters, which an instrument may send but XML cannot hold."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
