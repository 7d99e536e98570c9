"""Stands in for Glance. Each image is a file named by its id, with its description in ID.json."""
import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

FIELDS = "id name status visibility size disk_format container_format min_ram min_disk".split()
SCHEMA = json.dumps({"name": "image", "properties": dict.fromkeys(FIELDS, {})}).encode()


class Images(BaseHTTPRequestHandler):
    def do_GET(self):
        words = self.path.split("?")[0].strip("/").split("/")
        is_file = words[-1] == "file"
        name = words[-2] if is_file else f"{words[-1]}.json"
        body = SCHEMA if "schemas" in words else Path(sys.argv[1], name).read_bytes()
        self.send_response(200)
        self.send_header("Content-Type", "application/octet-stream" if is_file else "application/json")
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)


ThreadingHTTPServer(("127.0.0.1", 9292), Images).serve_forever()
