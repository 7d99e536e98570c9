"""Help, man pages and shell completion, which are all made from the tree of commands."""

import os
import pty
import re
import select
import subprocess

import pytest

from lab import wait_until
from lab.sandbox import Node
from lab.weftd import BINARIES

USAGE_ERROR = 2
PATH = f"{BINARIES}:/usr/bin:/bin"


def output(*words):
    return subprocess.check_output([BINARIES / words[0], *words[1:]], text=True)


def section(text, heading):
    found = re.search(rf"^{heading}:\n((?:  .*\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def walk(*path):
    text = output(*path, "--help")
    yield path, text
    for name in re.findall(r"^  (\S+)", section(text, "Subcommands"), re.MULTILINE):
        yield from walk(*path, name)


def examples(text):
    return [line.strip() for line in section(text, "Examples?").splitlines()]


def long_options(text):
    return set(re.findall(r"--[\w-]+", " ".join(re.findall(r"^  (-\S+)", text, re.MULTILINE))))


@pytest.fixture(scope="module")
def helps():
    found = dict([*walk("weft"), *walk("weftd")])
    assert ("weft", "vpn", "create") in found
    return found


def test_every_command_has_examples_that_parse(helps, lab):
    """With no weftd to reach and no data directory to make, a line that parses then fails at once."""
    node = Node(lab, "operator")
    node.env.update(PATH=PATH, WEFT_DATA_DIR="/dev/null/weft")

    def status(line):
        return node.call("bash", "-c", line).returncode

    assert status("weft vpn create blue") == status("weftd --ovs 192.0.2.10") == USAGE_ERROR
    for path, text in helps.items():
        assert any(set(path) <= set(line.split()) for line in examples(text)), f"{path} has no example"
        for line in examples(text):
            assert status(line) in (0, 1), line


@pytest.mark.parametrize("program", ["weft", "weftd"])
def test_the_man_page_has_every_command_option_and_example(helps, program):
    shown = subprocess.run(["man", "--warnings", "-l", "-"], input=output(program, "--manual"), check=True,
                           capture_output=True, text=True, env={"PATH": PATH, "MANWIDTH": "200"})
    assert shown.stderr == ""
    for path, text in helps.items():
        if path[0] == program:
            for expected in (" ".join(path), *long_options(text), *examples(text)):
                assert expected in shown.stdout


def test_completion_offers_every_command_and_option(helps):
    def offers(program, *words):
        return {line.partition("\t")[0] for line in output(program, "--complete", *words).splitlines()}

    for path, text in helps.items():
        assert long_options(text) <= offers(*path, "--")
        assert len(path) == 1 or path[-1] in offers(*path[:-1], "")


SHELLS = {"bash": (["bash", "--norc", "-i"], "source <(weft completion bash)"),
          "zsh": (["zsh", "-f", "-i"], "bindkey -e; autoload compinit; compinit -u; "
                                       "source <(weft completion zsh)"),
          "zsh from fpath": (["zsh", "-f", "-i"], "bindkey -e; weft completion zsh >_weft; fpath+=($PWD); "
                                                  "autoload compinit; compinit -u"),
          "fish": (["fish", "--no-config", "--private", "-i"], "weft completion fish | source")}

# What is typed before a tab, and what the tab adds.
TABS = [("weft tunn", "el-endpoint"),
        ("weft --url http://127.0.0.1:1 --json vpn ass", "ociate"),
        ("weft vpn create blue --rd 100:1 --imp", "ort-rt"),
        ("weft bgp-vrf --rd 100:1 de", "l"),
        ("weft completion z", "sh"),
        ("weft status --js", "on"),
        ("weft apply -f one.yaml sit", "e.yaml"),
        ("weft apply --file=sit", "e.yaml"),
        ("weft restore sit", "e.yaml"),
        ("weft host drain sit", ""),
        ("weftd --openf", "low"),
        ("weftd --data-dir s", "tate/")]


@pytest.mark.parametrize("shell", SHELLS)
def test_a_tab_completes_in_a_real_shell(shell, tmp_path):
    command, set_up = SHELLS[shell]
    (tmp_path / "site.yaml").touch()
    (tmp_path / "state").mkdir()
    # Or else fish starts to index the machine's man pages.
    (tmp_path / ".local/share/fish/generated_completions").mkdir(parents=True)
    ours, theirs = pty.openpty()
    child = subprocess.Popen(["setsid", "--ctty", *command], stdin=theirs, stdout=theirs, stderr=theirs,
                             cwd=tmp_path, env={"PATH": PATH, "HOME": tmp_path, "TERM": "xterm"})
    line = tmp_path / "line"

    def written():
        while select.select([ours], [], [], 0)[0]:
            os.read(ours, 4096)
        return line.exists() and line.read_text()

    def enter(keys):
        line.unlink(missing_ok=True)
        os.write(ours, f"{keys}\n".encode())
        return wait_until(written, f"{shell} to run {keys!r}").strip()

    try:
        enter(f"{set_up}; echo ready >line")
        for typed, added in TABS:
            # Ctrl-A goes to the start of the line. zsh takes back the slash of a folder at the end.
            assert enter(f"{typed}\t\x01echo >line ").rstrip("/") == (typed + added).rstrip("/")
    finally:
        child.kill()
        child.wait()
        os.close(ours)
        os.close(theirs)
