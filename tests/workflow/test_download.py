"""Downloads, from a server on loopback that fails as real ones do."""

import gzip
import hashlib
import io
import threading
import zipfile
from socketserver import StreamRequestHandler, TCPServer

import pandas as pd
import pytest

from nlpricing import DataError, SettingsError
from nlpricing.replication.application.download import download, download_path

TABLE = b"kwh,region\n10,North\n20,South\n"
CHECKSUM = hashlib.sha256(TABLE).hexdigest()


def reply(body, status=200, header=None):
    """Return a server's bytes. Unless a header says otherwise, it gives the body's true length."""
    header = header or f"Content-Length: {len(body)}"
    return f"HTTP/1.1 {status} Status\r\n{header}\r\n\r\n".encode() + body


def unframed(body):
    return reply(body, header="Connection: close")


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", TABLE)
    return file.getvalue()


def stata():
    pd.read_csv(io.BytesIO(TABLE)).to_stata(file := io.BytesIO(), version=118)
    return file.getvalue()


@pytest.fixture
def server(monkeypatch):
    """Give the `replies` in turn, and the last one from then on."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda _: None)

    class Handler(StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            server.requests += 1
            self.wfile.write(server.replies[min(server.requests, len(server.replies)) - 1])

    with TCPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = 0, f"http://127.0.0.1:{server.server_address[1]}/table.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


FAULTS = {
    "not found": (reply(b"", 404), "404"),
    "unavailable": (reply(b"", 503), "503"),
    "no answer": (b"", "closed connection"),
    "short of its length": (reply(TABLE, header="Content-Length: 99"), "before the end"),
    "short of its chunks": (
        reply(b"b\r\nkwh,region\n\r\n", header="Transfer-Encoding: chunked"),
        "before the end",
    ),
    "cut in a row": (unframed(TABLE[:-3]), "cut off"),
    "cut workbook": (unframed(zipped()[:-9]), "cut off"),
    "cut Stata file": (reply(stata()[:-9]), "cut off"),
    "empty": (reply(b""), "an empty file"),
    "page": (reply(b"\n<!DOCTYPE html>\n<p>Moved</p>\n"), "a web page"),
    "page after a mark": (reply(b"\xef\xbb\xbf<HTML>\n</HTML>\n"), "a web page"),
    "page after a comment": (reply(b"<!-- proxy -->\n<html>\n"), "a web page"),
    "page after a warning": (reply(b"Warning: no database\n<br />\n"), "a web page"),
    "page in UTF-16": (reply("<h1>Denied</h1>\n\n.".encode("utf-16")), "a web page"),
    "XML": (reply(b'<?xml version="1.0"?>\n<Error>NoSuchKey</Error>\n'), "XML"),
    "bare XML": (reply(b"<Error>\nAccessDenied</Error>\n"), "XML"),
    "JSON": (reply(b'{\n  "error": "quota",\n  "code": 7\n}\n'), "JSON"),
    "JSON list": (reply(b'[{"message": "gone"}]'), "JSON"),
    "sentence": (reply(b"Service unavailable, try later.\n"), "one line of text"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_download_is_named_and_leaves_the_earlier_file(server, tmp_path, fault):
    (path := tmp_path / "table.csv").write_bytes(b"earlier")
    *server.replies, words = FAULTS[fault]
    with pytest.raises(DataError, match=words):
        download(server.url, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]
    assert server.requests == (1 if fault == "not found" else 3)


@pytest.mark.parametrize(
    "body",
    [
        TABLE[:-1],
        b"[kWh],<5 m3\n1,2\n",
        b"<5 m3,>5 m3\n1,2\n",
        TABLE.decode().encode("utf-16"),
        pd.DataFrame({"kwh": [1]}).to_parquet(),
        stata(),
        zipped(),
    ],
    ids=["no last newline", "bracket", "less than", "UTF-16", "Parquet", "Stata", "workbook"],
)
def test_a_whole_table_is_kept_as_it_came(server, tmp_path, body):
    server.replies = [reply(body)]
    download(server.url, tmp_path / "table")
    assert (tmp_path / "table").read_bytes() == body


def test_a_passing_fault_is_outlasted(server, tmp_path):
    packed = gzip.compress(TABLE)
    compressed = reply(packed, header=f"Content-Encoding: gzip\r\nContent-Length: {len(packed)}")
    server.replies = [reply(b"", 429), unframed(TABLE[:-3]), compressed]
    download(server.url, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == TABLE


@pytest.mark.parametrize("checksum", [CHECKSUM, f"sha256:{CHECKSUM.upper()}"])
def test_a_checksum_finds_a_cut_between_rows(server, tmp_path, checksum):
    server.replies = [unframed(TABLE[:20])] * 3 + [unframed(TABLE)]
    with pytest.raises(DataError, match=CHECKSUM):
        download(server.url, tmp_path / "table.csv", checksum)
    assert not any(tmp_path.iterdir())
    download(server.url, tmp_path / "table.csv", checksum)
    assert (tmp_path / "table.csv").read_bytes() == TABLE


def test_a_local_file_is_no_address(tmp_path):
    with pytest.raises(SettingsError, match="use `path`"):
        download((tmp_path / "mine.csv").as_uri(), tmp_path / "table.csv")


def test_two_sources_never_share_a_file():
    sources = [("2015/a.csv", None), ("2020/a.csv", None), ("2020/a.csv", CHECKSUM)]
    assert len({download_path(*source) for source in sources}) == 3
