"""Fixtures that several folders share."""

import threading
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import nlpricing as nlp
from nlpricing.cli import _app
from nlpricing.replication.pipeline.config import load_config

ROOT = Path(__file__).parents[1]
LENIENT = ("common", "io", "replication", "report", "workflow")
"""The folders whose tests handle warnings themselves."""

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def strict_warnings(request):
    """Fail on any numerical warning, and on a doubt that the test did not ask for."""
    with warnings.catch_warnings():
        if request.path.relative_to(ROOT / "tests").parts[0] not in LENIENT:
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("error", nlp.ModelWarning)
            # Most markets here have so few prices that any proposal leaves them.
            warnings.filterwarnings("ignore", ".*outside_observed_prices", nlp.ModelWarning)
            # Their proposals are drastic too, so that a response shows in few rows.
            warnings.filterwarnings("ignore", ".*buyers_may_leave", nlp.ModelWarning)
        yield


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process. Any exception but an exit fails the test."""

    def run(*words):
        # On a busy machine, even a short run would last long enough to log its progress.
        with patch("nlpricing.report.progress.PAUSE", 3600):
            return CliRunner().invoke(_app, list(map(str, words)), catch_exceptions=False)

    return run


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
