"""A loopback file server with ranges, which can be told to misbehave."""

import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

ERROR_PAGE = b"<!DOCTYPE html><html><body>Please try again later</body></html>"


class Server(ThreadingHTTPServer):
    """`faults[path]` lists what the next GETs do.

    That is a status, a status with its `Retry-After`, "cut", "silent", "page", "disguised page" or "no range".
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.files, self.faults, self.requests = {}, defaultdict(list), []
        self.agents, self.connections = set(), set()
        self.before_get = lambda path: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Clients hang up on purpose."""

    def gets(self, path):
        """The byte at which each GET of `path` started."""
        return [start for method, name, start in self.requests if (method, name) == ("GET", path)]


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # keeps connections
    disable_nagle_algorithm = True

    def do_GET(self):
        path = self.path[1:]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((self.command, path, start))
        self.server.agents.add(self.headers.get("User-Agent"))
        self.server.connections.add(self.client_address)
        if self.command == "GET":
            self.server.before_get(path)
        faults = self.server.faults[path]
        fault = faults.pop(0) if faults and self.command == "GET" else None
        self.close_connection = fault in ("cut", "silent")
        if fault == "silent":
            return self.rfile.read(1)  # until the client gives up
        if isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            self.send_header("Content-Length", "0")
            return self.end_headers()
        if path not in self.server.files or isinstance(fault, int):
            return self.send_error(fault or 404)
        content = ERROR_PAGE if fault in ("page", "disguised page") else self.server.files[path]
        start = 0 if fault in ("page", "disguised page", "no range") else start
        body = content[start:]
        self.send_response(200 if not start else 206 if body else 416)
        if start:
            span = f"{start}-{len(content) - 1}" if body else "*"
            self.send_header("Content-Range", f"bytes {span}/{len(content)}")
        self.send_header("Content-Type", "text/html" if fault == "page" else "application/octet-stream")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)
        return None

    do_HEAD = do_GET

    def log_message(self, *_):
        pass
