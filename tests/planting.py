"""Breaking the RTL on purpose, to show that a check can fail."""

import inspect
import sys
import textwrap


def plant(monkeypatch, method, right, wrong):
    """Replace a method of an RTL class with a copy that has `wrong` in place of `right`."""
    source = textwrap.dedent(inspect.getsource(method))
    assert source.count(right) == 1
    scope = dict(vars(sys.modules[method.__module__]))
    exec(source.replace(right, wrong), scope)
    block, name = method.__qualname__.split(".")
    monkeypatch.setattr(scope[block], name, scope[name])
