"""Placement, which reads its settings from OS_PLACEMENT_CONFIG_DIR."""
from wsgiref.simple_server import make_server

from placement.wsgi import init_application

make_server("127.0.0.1", 8778, init_application()).serve_forever()
