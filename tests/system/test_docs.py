"""The docs' commands run as they are written, and their links lead somewhere."""

import re
import shlex
import subprocess
import textwrap
from pathlib import Path

import pytest

from lab import Site
from lab.openstack import Cloud
from lab.sandbox import Node
from lab.site_files import port_named
from lab.vtep import Vtep
from lab.weftd import BINARIES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)

# These build or install. packages.py and CI run their like.
NOT_RUN = re.compile(r"scripts/.*|build-dev/bin/.*|/usr/bin/python3|apt|cmake|journalctl|pip|systemctl|"
                     r"systemd-sysusers")

# What the pages take for granted, unless they have a site file of their own.
SITE = """
networks:
  web: {subnets: {web4: 10.1.0.0/24}}
  blue: {subnets: {blue4: 10.2.0.0/24}}
routers:
  blue-router: {interfaces: [blue4]}
ports:
  vm1: {network: web}
  vm2: {network: web}
"""
CLOUD = """
network create --external gateway_net
network create private
subnet create --network private --ip-version 6 --subnet-range 2001:db8:0:2::/64 private6
port create --network private vm1
"""


def blocks(page):
    return [(kind, textwrap.dedent(text)) for _, kind, text in FENCE.findall(page.read_text())]


def prose(page):
    return FENCE.sub("", page.read_text())


def commands(kind, text):
    """All of a shell block, and in any other what follows a prompt. Each is its program and its text."""
    lines = text.splitlines() if kind == "sh" else re.findall(r"^\$ (.*)", text, re.MULTILINE)
    command = ""
    for line in lines:
        command += line + "\n"
        try:
            words = shlex.split(command, comments=True)
        except ValueError:
            continue
        if words and not line.endswith("\\"):
            programs = [word for word in words if word != "sudo" and not re.match(r"\w+=", word)]
            defines = words[0] == "export" or words[0].endswith("()") or re.match(r"\w+=\$\(", command)
            yield "" if defines or not programs else programs[0], command.removeprefix("sudo ")
            command = ""
    assert not command.strip(), command


def programs_in(page):
    return {program for block in blocks(page) for program, _ in commands(*block)}


class Reader:
    """Types each command on the machine that it is meant for."""

    def __init__(self, lab):
        self.site = site = Site(lab)
        site.weftd.options["--api"] = "0.0.0.0:8181"
        site.weftd.restart()
        self.cloud = self.started = None
        # The docs' addresses are all on this machine, where each weftd that they start runs.
        self.spare = Node(lab, "spare")
        self.spare.ip("address add 192.0.2.10/32 dev lo", "address add 192.0.2.11/32 dev lo",
                      "link add up0 up type veth peer name up1", "link set up1 up")
        self.spare.sysctl({"ipv6/conf/up0/disable_ipv6": 0})
        self.spare.ip("address add 2001:db8:0:1::1/64 dev up0 nodad")
        # It is both a hypervisor and a hardware gateway, and belongs to no site.
        self.switch = Vtep(site, "tor1")
        site.hosts[0].ip("tuntap add tap0 mode tap")
        site.hosts[0].env.update(site.weftd.env, WEFT_URL=f"http://{site.weftd.management_address}:8181")
        self.spare.env.update(WEFT_READER_PASSWORD="...", WEFT_DATA_DIR=str(self.spare.directory))
        self._make_etc()
        (lab.directory / ".curlrc").write_text("fail-with-body\nsilent\nshow-error\nnoproxy = *\n")
        for node in lab.nodes:
            node.env.update(PATH=f"{BINARIES}:/usr/sbin:/usr/bin:/sbin:/bin", CURL_HOME=str(lab.directory))
        site.wait_for_hosts()

    def _make_etc(self):
        """The names and certificates that the docs speak of, seen only inside the lab."""
        self.spare.run("sh", "-ec", """
            mkdir layers; mount -t tmpfs tmpfs layers; cd layers; mkdir upper work
            mount -t overlay overlay -o lowerdir=/etc,upperdir=upper,workdir=work /etc
            printf '127.0.0.1 localhost etcd1 etcd2 etcd3\\n192.0.2.10 weft.example\\n' >/etc/hosts
            rm -rf /etc/weft; mkdir /etc/weft; cd /etc/weft
            openssl req -x509 -newkey ed25519 -nodes -subj /CN=weft.example -keyout api.key -out api.pem
            cp api.key weft.key
            for name in ca weft switch-ca; do cp api.pem $name.pem; done""")

    def start_weftd(self, script):
        if self.started:
            self.started.stop()
        if "etcd://" in script:
            self.spare.spawn("etcd", "etcd")
        self.started = self.spare.spawn(f"weftd{self.site.lab.next('weftd')}", "bash", "-ec", script)
        self.started.wait_ready(lambda: "is ready" in self.started.log())

    def machine_for(self, program, script):
        if program in ("ovs-vsctl", "vtep-ctl"):
            return self.switch
        if program == "ip" or "weft.example" in script:
            return self.spare
        return self.site.hosts[0] if "weft plug" in script else self.site.weftd

    def type(self, program, command, definitions):
        if NOT_RUN.fullmatch(program):
            assert not program.startswith("scripts/") or (ROOT / program).exists()
        elif program == "weftd":
            self.start_weftd(f"{definitions}exec {command}")
        elif program == "openstack":
            self.cloud.openstack(command.replace("\\\n", "").removeprefix("openstack"))
            self.cloud.wait_until_mirrored()
        else:
            script = definitions + command
            result = self.machine_for(program, script).call("bash", "-eo", "pipefail", "-c", script)
            # weft is silent on standard error when its status only tells of a drop or a finding.
            assert result.returncode == 0 or (program, result.returncode, result.stderr) == ("weft", 1, ""), \
                f"{command}{result.stdout}{result.stderr}"

    def read(self, page):
        for kind, text in blocks(page):
            if kind == "yaml":
                self.read_yaml(text)
            definitions = ""
            for program, command in commands(kind, text):
                if program:
                    self.type(program, command, definitions)
                elif re.match(r"\w+=\$\(", command):
                    # It may create something, so it runs once and its value is kept.
                    shown = f"{definitions}{command}declare -p {command.partition('=')[0]}"
                    definitions += self.site.weftd.run("bash", "-eo", "pipefail", "-c", shown)
                else:
                    definitions += command

    def read_yaml(self, text):
        """A site file is kept for the commands after it. Settings, which have no nesting, start a weftd."""
        is_site = re.search(r"^ +\S|[{\[]", text, re.MULTILINE)
        (self.site.lab.directory / ("site.yaml" if is_site else "weftd.yaml")).write_text(text)
        if not is_site:
            self.start_weftd("exec weftd --config weftd.yaml")


@pytest.fixture(scope="module")
def reader(shared_lab):
    reader = Reader(shared_lab)
    weftd, site_file = reader.site.weftd, shared_lab.directory / "site.yaml"
    site_file.write_text(SITE)
    weftd.cli("apply", "-f", site_file)
    for name, host in zip(("vm1", "vm2"), reader.site.hosts):
        reader.site.boot(port_named(reader.site, name), host)
    weftd.cli("backup", "start.backup")
    return reader


PLAIN_PAGES = [page for page in PAGES if blocks(page) and "openstack" not in programs_in(page)]


@pytest.mark.parametrize("page", PLAIN_PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(reader, page):
    reader.site.weftd.cli("restore", "--replace", "start.backup")
    reader.site.sync()
    reader.read(page)


def test_the_pages_with_openstack_commands_run_under_neutron(lab):
    reader = Reader(lab)
    reader.cloud = Cloud(reader.site)
    reader.cloud.openstack(CLOUD)
    # The others use the router that this one makes.
    for page in sorted(PAGES, key=lambda page: page.name != "openstack.md"):
        if "openstack" in programs_in(page):
            reader.read(page)
    assert reader.cloud.show("routers", "router1")["external_gateway_info"]


def offers(*words):
    lines = subprocess.run([BINARIES / words[0], "--complete", *words[1:]], check=True, capture_output=True,
                           text=True).stdout.splitlines()
    return {line.partition("\t")[0] for line in lines} - {"FILE", "DIR"}


def test_commands_and_options_in_running_text_exist():
    spans = {span for page in PAGES for span in re.findall(r"`(?:sudo )?(weftd? [^`]+)`", prose(page))}
    assert len(spans) > 20
    for span in spans:
        path = [span.split()[0]]
        for word in span.split()[1:]:
            if not re.fullmatch(r"[a-z][a-z0-9-]*", word) or not (known := offers(*path, "")):
                break
            assert word in known, span
            path.append(word)
        assert set(re.findall(r"--[a-z0-9-]+", span)) <= offers(*path, "--"), span


def test_every_setting_is_described(tmp_path):
    (tmp_path / "weftd.yaml").write_text("unknown: 1")
    refusal = subprocess.run([BINARIES / "weftd", "--config", tmp_path / "weftd.yaml"], capture_output=True,
                             text=True).stderr
    described = prose(ROOT / "docs/settings.md") + prose(ROOT / "docs/cluster.md")
    for name in refusal.split("the settings are ")[1].strip().split(", "):
        assert f"`{name}`" in described


def anchors(page):
    """As GitHub makes them."""
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)}


def test_links_lead_somewhere_and_reach_every_page():
    broken, reached = [], {ROOT / "README.md"}
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {link}")
            if target != page:
                reached.add(target)
    assert broken == []
    assert set(PAGES) <= reached
