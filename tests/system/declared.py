"""A tenant that a site file declares."""
import yaml
from support import programmed

from lab.site_files import port_named
from lab.weftd import BINARIES


class Declared:
    """Each apply must survive an export, and its removal must leave the switches as they were."""

    def __init__(self, site, text):
        self.site, self.guests, self.before = site, [], programmed(site)
        self.file = site.weftd.directory / "tenant.yaml"
        self.content = yaml.safe_load(text)
        self.apply()

    def apply(self):
        self.file.write_text(yaml.safe_dump(self.content, sort_keys=False))
        self.site.weftd.cli("apply", "--prune", "-f", self.file)
        exported = self.file.with_name("exported.yaml")
        exported.write_text(self.site.weftd.cli("export"))
        assert "No changes" in self.site.weftd.cli("plan", "-f", exported)
        self.site.sync()

    def port(self, name):
        return port_named(self.site, name)

    def boot(self, name, host=0):
        self.guests.append(self.site.boot(self.port(name), self.site.hosts[host]))
        return self.guests[-1]

    def trace(self, *arguments):
        return self.site.weftd.call(BINARIES / "weft", "trace", *arguments).stdout

    def restart_weftd(self):
        before = programmed(self.site)
        self.site.weftd.restart()
        self.site.wait_for_hosts()
        self.site.sync()
        assert programmed(self.site) == before

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for guest in self.guests:
            guest.unplug()
        self.file.write_text("networks: {}")
        self.site.weftd.cli("apply", "--prune", "-f", self.file)
        self.site.sync()
        assert failure or programmed(self.site) == self.before
