"""Fixtures shared by the tests of the command line and the application."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nlpricing.cli import _app
from nlpricing.pipeline._config import load_config

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process. Any exception but an exit fails the test."""
    return lambda *words: CliRunner().invoke(_app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def config():
    """Return the checked config under any files of workflow/configs."""
    return lambda *names: load_config(
        ROOT, [ROOT / "workflow/configs" / name for name in names], {}
    )


@pytest.fixture(scope="session")
def recs():
    path = ROOT.parent / "shared" / "data" / "recs2015_extract.csv"
    if not path.is_file():
        pytest.skip("The RECS extract is not distributed; put it in ../shared/data to run this.")
    return path


@pytest.fixture
def serve(monkeypatch):
    """Serve bytes from a loopback port, and return their address."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(body, status=200, promised=None):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(status)
                self.send_header("Content-Length", str(promised or len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        servers.append(server := HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}/survey.csv"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
