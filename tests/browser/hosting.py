"""The least helpful static host: a sub-path, no special headers, and no idea what WebAssembly is."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

SUB_PATH = "news/check"


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        if not (self.server.catalog_answer and "/catalog/" in self.path):
            return super().do_GET()
        status, kind, body = self.server.catalog_answer
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.end_headers()
        return self.wfile.write(body)

    def guess_type(self, path):
        kind = super().guess_type(path)
        return (
            kind
            if kind.startswith(("text/", "image/")) or "javascript" in kind
            else "application/octet-stream"
        )

    def log_request(self, code="-", size="-"):
        self.server.requests.append((self.command, self.path, code))

    def log_message(self, *_):
        pass


class Host(ThreadingHTTPServer):
    request_queue_size = 64
    catalog_answer = None
    """A status, a content type and a body, to send in place of any file of the catalog."""

    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), partial(_Handler, directory=root))
        self.folder = root / SUB_PATH
        self.url = f"http://127.0.0.1:{self.server_port}/{SUB_PATH}/"
        self.requests = []
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.05}, daemon=True).start()

    def server_close(self):
        self.shutdown()
        super().server_close()
