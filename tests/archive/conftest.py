"""A stand-in for both archives on the loopback interface. No test talks to anything else."""

import json
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from read.photometry_files import KOI_TABLE

# Only the fixture below lifts this, and it points both base URLs at its own server.
os.environ["EFFPOST_OFFLINE"] = "1"


class Archives(ThreadingHTTPServer):
    """Serves `catalog` and `files`. `faults` maps a kind of request to what goes wrong on its next tries."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.catalog, self.target, self.files = KOI_TABLE, "kplr001234567", {}
        self.faults, self.requests, self.closing = {}, [], threading.Event()

    def handle_error(self, request, client_address):
        """A client that gave up is expected."""

    def table(self, query):
        koi = re.fullmatch(r"select \* from cumulative where kepoi_name like '(K\d{5}\.)%'", query)
        toi = re.fullmatch(r"select \* from toi where toipfx = '(\d+)'", query)
        header, *rows = self.catalog.splitlines(keepends=True)
        if named := re.fullmatch(r"select \* from cumulative where kepler_name = '([\w -]+)'", query):
            return header + "".join(row for row in rows if f",{named[1]}," in row)
        return header + "".join(row for row in rows if (f",{koi[1]}" if koi else f",{toi[1]}.") in row)

    def result(self, request):
        """Two rows to a page, as a server is free to choose."""
        if request["service"] == "Mast.Caom.Filtered":
            filters = {entry["paramName"]: entry["values"] for entry in request["params"]["filters"]}
            rows = [{"obsid": 7}, {"obsid": 8}] if filters["target_name"] == [self.target] else []
            self.community = filters["obs_collection"] == ["HLSP"]
            assert not self.community or filters["provenance_name"] == ["TESS-SPOC", "QLP"]
        else:
            assert (request["service"], request["params"]) == ("Mast.Caom.Products", {"obsid": "7,8"})
            rows = [
                {"productFilename": name, "dataURI": f"mast:url/{name}"}
                for name in self.files
                if name.startswith("hlsp") == self.community
            ]
        page = request["page"]
        paging = {"page": page, "pagesFiltered": (len(rows) + 1) // 2}
        return json.dumps({"status": "COMPLETE", "data": rows[2 * page - 2 : 2 * page], "paging": paging})


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        url = urlsplit(self.path)
        query = {name: values[0] for name, values in parse_qs(url.query).items()}
        if url.path == "/TAP/sync" and query["format"] == "csv":
            self.reply("table", self.server.table(query["query"]).encode())
        elif url.path == "/api/v0.1/Download/file":
            self.reply("file", self.server.files[query["uri"].removeprefix("mast:url/")])
        else:
            self.send_error(404)

    def do_POST(self):
        assert self.path == "/api/v0/invoke"
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.reply("query", self.server.result(json.loads(form["request"][0])).encode())

    def reply(self, kind, body):
        self.server.requests.append(kind)
        faults = self.server.faults.get(kind)
        fault = faults.pop(0) if faults else None
        if fault == "silent":
            self.server.closing.wait(5)
            return
        if isinstance(fault, int):
            self.send_error(fault)
            return
        body = fault if isinstance(fault, bytes) else body
        self.send_response(200)
        if fault != "cut, no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: 3 * 2880] if fault in ("cut", "cut, no length") else body)


@pytest.fixture
def archives(monkeypatch, tmp_path):
    with Archives() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        for name in ("EFFPOST_ARCHIVE_URL", "EFFPOST_MAST_URL"):
            monkeypatch.setenv(name, server.url)
        monkeypatch.setenv("EFFPOST_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("EFFPOST_OFFLINE")
        yield server
        server.closing.set()
        server.shutdown()
        thread.join()
