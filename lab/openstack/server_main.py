"""neutron-server on SQLite. Neutron's migrations need another database, so the schema is made directly."""

import sys
from pathlib import Path

# Importing it patches the standard library for eventlet, so it comes first.
from neutron.cmd.eventlet import server  # isort: skip

import networking_bgpvpn.neutron.db.bgpvpn_db  # noqa: F401
import networking_l2gw.db.l2gateway.l2gateway_models  # noqa: F401
import networking_l2gw.db.l2gateway.ovsdb.models  # noqa: F401
import sqlalchemy
from neutron.common import config
from oslo_db import exception
from oslo_db.sqlalchemy import exc_filters


def create_schema(database: Path) -> None:
    config.register_common_config_options()
    from neutron.db.migration.models import head

    with sqlalchemy.create_engine(f"sqlite:///{database}").connect() as connection:
        # With a write-ahead log, readers hold up no writer.
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        head.get_metadata().create_all(connection)


def retry_when_locked(error: Exception, *_: object) -> None:
    """SQLite fails a second writer where other databases make it wait. Neutron retries a deadlock."""
    raise exception.DBDeadlock(error)


if __name__ == "__main__":
    path = Path(sys.argv.pop(1))
    if not path.exists():
        create_schema(path)
    exc_filters.filters("sqlite", sqlalchemy.exc.OperationalError, ".*database is locked")(retry_when_locked)
    server.main()
