"""A MariaDB that only its own machine can reach."""
from lab.sandbox import Node


class MariaDb:
    def __init__(self, node: Node) -> None:
        self._node, self._socket = node, node.directory / "mariadb.sock"
        options = ("--no-defaults", "--user=root", f"--datadir={node.directory}/mariadb",
                   "--innodb-flush-log-at-trx-commit=0", "--debug-no-sync")
        node.run("mariadb-install-db", *options, "--skip-test-db", timeout=120)
        server = node.spawn("mariadb", "mariadbd", *options, f"--socket={self._socket}", "--skip-networking",
                            "--skip-grant-tables")
        server.wait_ready(lambda: node.accepts(self._socket))

    def add_database(self, name: str) -> str:
        """Returns its URL."""
        self._node.run("mariadb", "--no-defaults", f"--socket={self._socket}", "--execute",
                       f"CREATE DATABASE {name} CHARACTER SET utf8mb3")
        return f"mysql+pymysql://root@localhost/{name}?unix_socket={self._socket}"
