"""Keystone, in one process and one thread, which suits SQLite."""
import os
import sqlite3
import subprocess
import sys
from pathlib import Path
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from cryptography.fernet import Fernet

from tests.cloud.configuration import KEYSTONE, SECRET

directory = Path(sys.argv.pop())
(directory / "fernet").mkdir(mode=0o700)
for number in "01":
    (directory / "fernet" / number).write_bytes(Fernet.generate_key())
sqlite3.connect(directory / "keystone.db").execute("PRAGMA journal_mode = WAL")
os.environ["OS_KEYSTONE_CONFIG_FILES"] = str(directory / "keystone.conf")
manage = [sys.executable, "-c", "from keystone.cmd.manage import main; main()",
          "--config-file", directory / "keystone.conf"]
subprocess.run([*manage, "db_sync"], check=True)
subprocess.run([*manage, "bootstrap", "--bootstrap-password", SECRET, "--bootstrap-region-id", "RegionOne",
                *(f"--bootstrap-{kind}-url={KEYSTONE}" for kind in ("public", "internal", "admin"))],
               check=True)

from keystone.server import wsgi  # noqa: E402

WSGIRequestHandler.log_message = lambda *_: None
WSGIServer.request_queue_size = 64
make_server("127.0.0.1", 5000, wsgi.initialize_public_application()).serve_forever()
