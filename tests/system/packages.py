"""What `scripts/test package` has built, installed in a booted copy of this machine."""

import json
import re
import subprocess

import pytest
from support import add_remote, expect_connected, wait_for_imports

from lab import Site, wait_until
from lab.booted import CHECKOUT, BootedCopy
from lab.sandbox import Node
from lab.site_files import port_named
from lab.weftd import Weftd

BUILT = CHECKOUT / "build/package"
# Seconds, for apt and the demos.
LONG = 900
APT = "DEBIAN_FRONTEND=noninteractive apt-get --yes --no-install-recommends"


def install(machine, pattern="weft_*.deb"):
    machine.copy_in(list(BUILT.glob("*.deb")), "/tmp/debs")
    machine.run(f"{APT} install /tmp/debs/{pattern}", LONG)


def run_demo(machine, scenario, prefix):
    """The lab is all that comes from the checkout: the programs, site files and driver are installed ones."""
    machine.copy_in([CHECKOUT / "lab"], "/tmp/job")
    machine.path("/tmp/job/examples").symlink_to(f"{prefix}/share/doc/weft/examples")
    said = machine.run(f"cd /tmp/job; WEFT_BIN={prefix}/bin /usr/bin/python3 -m lab.demo {scenario}", LONG)
    assert "Every packet arrived" in said


def service(machine, name):
    return machine.run(f"systemctl show --value --property={name} weftd").strip()


@pytest.fixture
def machine(lab):
    return BootedCopy(Node(lab, "machine"))


class Service(Weftd):
    """The packaged weftd, under its unit, set up as docs/install.md says."""

    def start(self):
        self.machine = BootedCopy(self)
        install(self.machine)
        with self.machine.path("/etc/weft/weftd.yaml").open("a") as settings:
            settings.write(f"ovsdb: {self.management_address}\nopenflow: {self.management_address}\n"
                           f"bgp: {self.bgp_address}\nbfd_interval_ms: 2000\n")
        self.machine.path("/var/lib/weft/password").write_text(self.env["WEFT_PASSWORD"])
        self.machine.run("systemctl restart weftd")


class ServiceSite(Site):
    def _new_controllers(self, settings):
        return [Service(f"{self.name}-weftd", self.underlay, self.management, settings)]


def test_lintian_finds_nothing():
    result = subprocess.run(["lintian", "--allow-root", "--fail-on=error,warning", *BUILT.glob("*.deb")],
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_service_starts_confined_and_weft_finds_its_password(machine):
    install(machine)
    assert "No problems." in machine.run("weft status")
    assert "No problems." in machine.run("runuser -u weft -- weft --user reader status")
    assert "run weft with sudo" in machine.call("runuser -u nobody -- weft status").stderr
    assert service(machine, "UnitFileState") == "enabled"
    wait_until(lambda: "is ready" in machine.run("journalctl --unit weftd"), "its log to reach the journal")

    pid = service(machine, "MainPID")
    status = dict(re.findall(r"(\w+):\t(\S+)", machine.run(f"cat /proc/{pid}/status")))
    assert status["Uid"] == machine.run("id -u weft").strip() != "0"
    bind_service = 1 << 10
    assert int(status["CapEff"], 16) == int(status["CapBnd"], 16) == bind_service
    assert (status["NoNewPrivs"], status["Seccomp"]) == ("1", "2")
    assert "Read-only" in machine.call(f"nsenter --target {pid} --mount touch /etc/weft/weftd.yaml").stderr
    assert machine.run("stat -c '%U %a' /var/lib/weft") == "weft 700\n"
    assert machine.run("systemd-analyze verify weftd.service 2>&1") == ""
    machine.run("systemd-analyze security --offline=yes --threshold=20 weftd.service")
    assert "weft vpn create" in machine.run("man weft") and "--config" in machine.run("man 8 weftd")

    machine.run(f"kill -KILL {pid}")
    wait_until(lambda: service(machine, "NRestarts") == "1" and service(machine, "ActiveState") == "active",
               "systemd to restart weftd")

    machine.run("sed -Ei '/^#(api|switch)_/! s/^#([a-z])/\\1/' /etc/weft/weftd.yaml; systemctl restart weftd")
    machine.run("echo WEFT_PASSWORD=chosen >/etc/weft/weftd.env; systemctl restart weftd")
    machine.run("WEFT_PASSWORD=chosen weft status")
    assert machine.call("echo 'bgp: x' >>/etc/weft/weftd.yaml; systemctl restart weftd").returncode != 0


def test_the_service_carries_a_vpn_through_an_upgrade_and_leaves_its_state(lab):
    site = ServiceSite(lab)
    machine, gateway = site.weftd.machine, site.new_gateway()
    site.start_peer(gateway.bgp)
    machine.run("weft apply -f /usr/share/doc/weft/examples/inter-dc/dc1.yaml")
    gateway.bgp.wait_established(site.weftd.bgp_address)
    assert f"{site.weftd.bgp_address}:179" in machine.run("ss --listening --tcp --numeric")
    guest, remote = site.boot(port_named(site, "vm1"), site.hosts[0]), add_remote(gateway, ["65000:1"])
    expect_connected(guest, remote)

    before, settings = service(machine, "MainPID"), machine.path("/etc/weft/weftd.yaml").read_text()
    machine.run(f"""cd /tmp; dpkg-deb --raw-extract debs/weft_*.deb next
                    sed -i 's/^Version: .*/&+next/' next/DEBIAN/control
                    dpkg-deb -Znone --build next; {APT} install ./next.deb""", LONG)
    assert service(machine, "MainPID") not in (before, "0")
    assert machine.path("/etc/weft/weftd.yaml").read_text() == settings
    site.wait_for_hosts()
    wait_for_imports(site, {"198.51.100.0/24", "2001:db8:99::/64"}, "65001:1")
    expect_connected(site.boot(port_named(site, "vm2"), site.hosts[1]), remote)

    machine.run(f"{APT} remove weft", LONG)
    assert service(machine, "MainPID") == "0" and machine.path("/etc/weft/weftd.yaml").exists()
    machine.run(f"{APT} purge weft", LONG)
    assert machine.run("find /etc /usr/bin /lib/systemd /usr/share/doc -name '*weft*'") == ""
    install(machine)
    assert "vm1" in json.loads(machine.run("weft export --json"))["ports"]


def test_the_package_runs_the_inter_dc_job(machine):
    install(machine)
    run_demo(machine, "l3vpn", "/usr")


def test_neutron_loads_the_packaged_driver(machine):
    install(machine, "*.deb")
    run_demo(machine, "openstack", "/usr")


def test_a_clone_installs_with_cmake_and_runs_the_inter_dc_job(machine):
    clone = BUILT / "clone"
    machine.copy_in([clone], BUILT)
    machine.run(f"""cmake --install {clone}/build
                    echo '# mine' >>/usr/local/etc/weft/weftd.yaml
                    cmake --install {clone}/build
                    cp {clone}/build/install_manifest.txt /tmp; rm -r {clone}
                    systemd-sysusers; systemctl daemon-reload; systemctl enable --now weftd""", LONG)
    assert "No problems." in machine.run("weft status")
    run_demo(machine, "l3vpn", "/usr/local")
    machine.run("systemctl disable --now weftd; xargs rm </tmp/install_manifest.txt")
    left = machine.run("find /usr/local -type f -path '*weft*'").split()
    assert left == ["/usr/local/etc/weft/weftd.yaml"] and "# mine" in machine.path(left[0]).read_text()
