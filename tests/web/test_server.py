"""Whom the server answers, and the command that starts it."""

import json
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from revmeter.web.server import serving
from revmeter.web.workspace import Workspace


def status_of(address, path, method="GET", **headers):
    connection = HTTPConnection(urlsplit(address).netloc)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as answer:
        answer.read()
    connection.close()
    return answer.status


def test_only_the_page_itself_with_its_key_is_answered(tmp_path):
    with serving(Workspace(tmp_path)) as address:
        parts = urlsplit(address)
        key, start = parts.path, f"{parts.path}set-up/start"
        assert parts.hostname == "127.0.0.1"
        assert status_of(address, f"{key}files") == 200
        assert status_of(address, f"{key}files", Host=f"localhost:{parts.port}") == 200
        for path in "/", "/files", "/assets/page.css", f"{key[:-2]}/files", "/%C3%A9/files":
            assert status_of(address, path) == 403
        for headers in (
            {"Host": f"other.test:{parts.port}"},
            {"Origin": "http://other.test"},
            {"Origin": "null"},
            {"Sec_Fetch_Site": "same-site"},
        ):
            assert status_of(address, start, "POST", **headers) == 403
        assert list(tmp_path.iterdir()) == []
        assert status_of(address, start, "POST", Origin=f"http://{parts.netloc}") == 303
        assert status_of(address, f"{key}download/../../fleet.toml") == 404


def test_a_missing_folder_and_a_taken_port_are_refused(revmeter, tmp_path):
    assert "is no folder" in revmeter("web", "nowhere", "--no-browser").refusal()
    with serving(Workspace(tmp_path)) as address:
        taken = revmeter("web", "--no-browser", "--listen", urlsplit(address).port)
    assert "leave out --listen" in taken.refusal()


@pytest.mark.slow
def test_the_command_prints_its_address_opens_it_and_stops_at_ctrl_c(tmp_path, monkeypatch):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1" >&2\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser))
    with subprocess.Popen(
        [sys.executable, "-m", "revmeter.cli", "web", tmp_path, "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as server:
        try:
            address = json.loads(server.stdout.readline())["address"]
            assert server.stderr.readline().strip() == address
            assert status_of(address, f"{urlsplit(address).path}files") == 200
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.stderr.read(), server.wait()) == ("", 0)
