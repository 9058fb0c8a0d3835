"""An invented firm whose month of January 2022 has daily curves, with a spike in yields that the month's ends hide."""

import json
import math
import threading
from contextlib import contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from fundline.pipelines.demo.market import write_curve_workbook
from support.plain_scheme import INFLATION, INTEREST
from support.workspaces import TERMS

# How far the continuously compounded yields are above those of the steady market, by day of January 2022.
RISES = {10: 0.0, 11: 0.004, 12: 0.008, 13: 0.012, 14: 0.011, 17: 0.002, 18: 0.010, 31: 0.0}
DAYS = [date(2022, 1, day) for day in RISES]


def write_days(firm, rises=RISES, folder=None):
    """Writes daily nominal and real curves, which rise together."""
    for curve in ("nominal", "real"):
        steady = math.log(1 + INTEREST) - (math.log(1 + INFLATION) if curve == "real" else 0)
        rates = {date(2022, 1, day): [100 * (steady + rise)] * len(TERMS) for day, rise in rises.items()}
        write_curve_workbook((folder or firm.market) / f"daily {curve}.xlsx", curve, TERMS, rates)


class _Server(BaseHTTPRequestHandler):
    """Serves the server's `files` by name. Takes each post unless the server `is_down`, and keeps those taken."""

    def do_GET(self):
        body = self.server.files.get(self.path.lstrip("/"))
        self.send_response(200 if body else 404)
        self.send_header("Content-Length", str(len(body or b"")))
        self.end_headers()
        self.wfile.write(body or b"")

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not self.server.is_down:
            self.server.received.append(message)
        self.send_response(503 if self.server.is_down else 204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def loopback_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Server) as server:
        server.files, server.received, server.is_down = {}, [], False
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
