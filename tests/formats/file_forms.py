"""One table, saved in each of the ways that people and their programs save tables."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile

import openpyxl
import polars as pl


def delimited(rows, separator=",", ending="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending, **options).writerows(rows)
    return text.getvalue()


def respelt(rows, spell):
    """`rows` with each number below the header written by `spell`."""
    numeric = int | float
    return [rows[0], *([spell(c) if isinstance(c, numeric) else c for c in r] for r in rows[1:])]


def grouped(number, thousands, decimal):
    return f"{number:,}".translate(str.maketrans({",": thousands, ".": decimal}))


def with_column(rows, name, value):
    return [[*rows[0], name], *([*row, value] for row in rows[1:])]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def tarred(name, content):
    saved, member = io.BytesIO(), tarfile.TarInfo(name)
    member.size = len(content)
    with tarfile.open(fileobj=saved, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return saved.getvalue()


def parquet(columns):
    saved = io.BytesIO()
    pl.DataFrame(columns, strict=False).write_parquet(saved)
    return saved.getvalue()


def _objects(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def _columns(rows):
    return {name: values for name, *values in zip(*rows, strict=True)}


def _units(rows):
    found = (re.search(r"\[(.*)\]", name) for name in rows[0])
    return [unit[1] if unit else "-" for unit in found]


def _in_cyrillic(rows, code_page):
    plain = [[name.replace("°", "") for name in rows[0]], *rows[1:]]
    rows = [["Журнал автопарка"], *with_column(plain, "Примечание", "без замечаний")]
    return delimited(rows, ";", "\r\n").encode(code_page)


def _decimal_commas(rows, thousands=""):
    return delimited(respelt(rows, lambda n: grouped(n, thousands, ",")), ";")


FORMS = {
    "tabs": lambda rows: delimited(rows, "\t"),
    "semicolons": lambda rows: delimited(rows, ";"),
    "bars": lambda rows: delimited(rows, "|"),
    "space after comma": lambda rows: delimited(rows).replace(",", ", "),
    "sep line": lambda rows: "sep=;\n" + delimited(rows, ";"),
    "all quoted": lambda rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "windows line ends": lambda rows: delimited(rows, ending="\r\n"),
    "old mac line ends": lambda rows: delimited(rows, ending="\r"),
    "no last line end": lambda rows: delimited(rows).rstrip(),
    "trailing separators": lambda rows: delimited(rows, ending=",\n") + ",,,\n,,,\n",
    "byte-order mark": lambda rows: delimited(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: delimited(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda rows: delimited(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: delimited(with_column(rows, "Prüfer", "Müller")).encode("cp1252"),
    "windows-1251": lambda rows: _in_cyrillic(rows, "cp1251"),
    "koi8-r": lambda rows: _in_cyrillic(rows, "koi8-r"),
    "dos 866": lambda rows: _in_cyrillic(rows, "cp866"),
    "decimal commas": _decimal_commas,
    "thousands points": lambda rows: _decimal_commas(respelt(rows, float), "."),
    "thousands spaces": lambda rows: _decimal_commas(rows, "\xa0"),
    "thousands commas": lambda rows: delimited(respelt(rows, lambda n: grouped(n, ",", "."))),
    "exponents": lambda rows: delimited(respelt(rows, lambda n: f"{n:.15E}")),
    "title rows": lambda rows: delimited(
        [["Depot 4, spring"], [], ["Exported", "2024-05-06"], *rows]
    ),
    "comments": lambda rows: "# logger 2.1, unit 7\n" + delimited(rows) + "# closed\n",
    "unit row": lambda rows: delimited(
        [[name.split(" [")[0] for name in rows[0]], _units(rows), *rows[1:]]
    ),
    "empty rows": lambda rows: delimited([[], *rows[:3], [], ["  "], [""] * 3, *rows[3:], []]),
    "repeated header": lambda rows: delimited([*rows[:4], rows[0], *rows[4:]]),
    "totals row": lambda rows: delimited([*rows, ["Total", *[1] * (len(rows[0]) - 1)]]),
    "upper case": lambda rows: delimited([[name.upper() for name in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: delimited([row[::-1] for row in rows]),
    "awkward remarks": lambda rows: delimited(with_column(rows, "Remark", 'a, "b";\nc')),
    "zeros after power loss": lambda rows: delimited(rows) + "\0" * 700,
    "xlsx": lambda rows: workbook(Data=rows),
    "xlsx with notes": lambda rows: workbook(
        About=[["Depot 4"], ["Exported in May"]], Data=[[], ["Title"], *([None, *r] for r in rows)]
    ),
    "xlsx of texts": lambda rows: workbook(Data=respelt(rows, str)),
}

# Only `read_table` is promised these.
PACKED_AND_TYPED = {
    "gzip": lambda rows: gzip.compress(delimited(rows).encode()),
    "bzip2 of utf-16": lambda rows: bz2.compress(delimited(rows).encode("utf-16")),
    "xz of a workbook": lambda rows: lzma.compress(workbook(Data=rows)),
    "tar": lambda rows: tarred("./out/table.csv", delimited(rows).encode()),
    "zip": lambda rows: zipped(
        {"a/": "", "a/t.csv": delimited(rows), "__MACOSX/a/._t.csv": "1,2", "README.txt": "1,2"}
    ),
    "zip of a workbook": lambda rows: zipped({"t.xlsx": workbook(Data=rows)}),
    "zip of a zip": lambda rows: zipped({"t.zip": zipped({"t": parquet(_columns(rows))})}),
    "parquet": lambda rows: parquet(_columns(rows)),
    "json objects": lambda rows: json.dumps(_objects(rows), indent=1),
    "json in utf-16": lambda rows: json.dumps(_objects(rows)).encode("utf-16"),
    "json lines": lambda rows: "\r\n".join(map(json.dumps, _objects(rows))),
    "json answer": lambda rows: json.dumps({"tags": ["a"], "result": {"items": _objects(rows)}}),
    "json columns": lambda rows: json.dumps({"depot": 4} | _columns(rows)),
    "json rows": json.dumps,
    "json split": lambda rows: json.dumps(
        {"columns": rows[0], "index": [*range(len(rows) - 1)], "data": rows[1:]}
    ),
    "json by row number": lambda rows: json.dumps(dict(enumerate(_objects(rows)))),
    "json columns by row number": lambda rows: json.dumps(
        {name: dict(enumerate(values)) for name, values in _columns(rows).items()}
    ),
}


def save(folder, rows, form=None):
    """Write `rows`, header first, in one of `FORMS`; with no form, as a clean CSV."""
    content = FORMS[form](rows) if form else delimited(rows)
    path = folder / ("table.xlsx" if form and form.startswith("xlsx") else "table.csv")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
