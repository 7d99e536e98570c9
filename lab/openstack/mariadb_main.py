"""Neutron after its own migrations. Given a port, it runs under uWSGI, with its periodic workers."""
import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path


def command(name: str, configuration: Path) -> list[str]:
    """Debian has some of Neutron's programs only in packages that would also set up services."""
    (entry,) = {entry for entry in importlib.metadata.entry_points(group="console_scripts", name=name)}
    return [sys.executable, "-c", f"import sys, {entry.module} as main; sys.exit(main.{entry.attr}())",
            "--config-file", str(configuration)]


def main(configuration: Path, port: str = "") -> None:
    migrated = configuration.with_name("migrated")
    if not migrated.exists():
        subprocess.run([*command("neutron-db-manage", configuration), "upgrade", "heads"], check=True)
        migrated.touch()
    if not port:
        os.execv(sys.executable, command("neutron-server", configuration))
    subprocess.Popen(command("neutron-periodic-workers", configuration))
    os.environ.update(OS_NEUTRON_CONFIG_DIR=str(configuration.parent),
                      OS_NEUTRON_CONFIG_FILES=configuration.name)
    os.execvp("uwsgi", ["uwsgi", "--plugin", "python3", "--http-socket", f"127.0.0.1:{port}", "--master",
                        "--module", "neutron.wsgi.api:application", "--processes", "2", "--enable-threads",
                        "--lazy-apps", "--die-on-term", "--disable-logging", "--buffer-size", "65535",
                        "--add-header", "Connection: close"])


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
