"""What can be known of a command without running it: that all that it names is there."""

import ast
import re
import tomllib
from functools import cache
from itertools import dropwhile, pairwise

from tests.conftest import ROOT
from tests.manual.parsing import commands

COMMANDS = commands()
_PYTEST_FLAGS = {"-k", "-m", "-n", "-q", "-s", "-x", "--revmeter-bench", "--revmeter-profile"}


def flags_in(words):
    return {word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)}


def flags_of(command):
    named = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
    return {"--help", *named}


@cache
def every_flag():
    scripts = (flag for session in _sessions().values() for flag in _script_flags(session))
    own = (flag for command in COMMANDS.values() for flag in flags_of(command))
    return {"--version", *_PYTEST_FLAGS, *scripts, *own}


def unknown_in(words):
    """The words that name nothing; None for a program that is not known here."""
    match list(dropwhile(re.compile(r"[A-Z_]+=").match, words)):
        case ["revmeter", *rest]:
            return _revmeter(rest)
        case ["make", *rest]:
            makefile = (ROOT / "Makefile").read_text()
            names = (word.partition("=")[0] for word in rest)
            return [name for name in names if not re.search(rf"(?m)^{name} *(:|\?=)", makefile)]
        case ["nox" | ".venv/bin/nox", *rest]:
            return _nox(rest)
        case ["pytest", *rest]:
            return _pytest(rest)
        case ["pip", "install", *rest]:
            extras = _settings()["project"]["optional-dependencies"]
            named = re.findall(r"\w+", "".join(re.findall(r"\[.*?\]", " ".join(rest))))
            return [extra for extra in named if extra not in extras]
        case ["python", "-m", module, *rest]:
            return [module] if _source(module) is None else _script([module], rest)
        case ["git", "restore", *paths]:
            return [path for path in paths if not (ROOT / path).exists()]
        case ["source", ".venv/bin/activate"] | ["apt", "install", *_] | ["cp", _, _]:
            return []
    return None


def _revmeter(words):
    for names, command in COMMANDS.items():
        if tuple(words[: len(names)]) == names:
            return sorted(flags_in(words) - flags_of(command))
    return [word for word in words if word not in ("bench", "COMMAND", "--help", "--version")]


def _nox(words):
    own, _, passed = (part.split() for part in " ".join([*words, ""]).partition("-- "))
    if own in ([], ["-l"]):
        return []
    flag, *names = own
    if flag not in ("-s", "--session"):
        return [flag]
    if missing := set(names) - set(_sessions()) - {"NAME"}:
        return sorted(missing)
    strings = [string for name in names for string in _sessions().get(name, ())]
    if any(string.startswith("benchmarks.") for string in strings):
        return [name for name in passed if _source(f"benchmarks.{name}") is None]
    if "pytest" in strings and not _script_flags(strings):
        return _pytest(passed)
    return _script(strings, passed)


def _script(modules, words):
    return sorted(flags_in(words) - _script_flags(modules) - {"--help"})


def _pytest(words):
    unknown = sorted(flags_in(words) - _PYTEST_FLAGS)
    unknown += [w for w in words if "/" in w and not (ROOT / w.partition("::")[0]).exists()]
    markers = [
        line.split(":")[0] for line in _settings()["tool"]["pytest"]["ini_options"]["markers"]
    ]
    for flag, word in pairwise(words):
        if flag == "-m" and word not in markers:
            unknown.append(word)
        if flag == "-k" and re.fullmatch("[a-z_]+", word) and word not in _test_names():
            unknown.append(word)
    return unknown


@cache
def _test_names():
    files = list((ROOT / "tests").rglob("test_*.py"))
    texts = (path.read_text(encoding="utf-8") for path in files)
    functions = (name for text in texts for name in re.findall(r"def (test_\w+)", text))
    return " ".join([*(path.stem for path in files), *functions])


@cache
def _settings():
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


@cache
def _sessions():
    """The strings in each session, among which are the modules that it runs."""
    return {
        node.name: [
            each.value
            for each in ast.walk(node)
            if isinstance(each, ast.Constant) and isinstance(each.value, str)
        ]
        for node in ast.parse((ROOT / "noxfile.py").read_text(encoding="utf-8")).body
        if any("nox.session" in ast.unparse(each) for each in getattr(node, "decorator_list", ()))
    }


def _script_flags(modules):
    sources = (_source(module) or "" for module in modules)
    return {flag for text in sources for flag in re.findall(r'argument\(\s*"(--[\w-]+)', text)}


def _source(module):
    if not re.fullmatch(r"\w+(\.\w+)+", module):
        return None
    path = ROOT / module.removeprefix("revmeter.").replace(".", "/")
    files = path.with_suffix(".py"), path / "__main__.py"
    return next((file.read_text(encoding="utf-8") for file in files if file.exists()), None)
