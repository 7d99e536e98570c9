"""How weftd reads its settings file."""

import pytest

from lab import Node
from lab.weftd import BINARIES


@pytest.mark.parametrize("content, message", [
    (b"lease_s: 1\nlease_s: 2\nlease_s: 0", ":3: lease_s: '0' is not a number"),
    (b"lease_s: &n 5\nstrict_dual_stack: *n", ":2: strict_dual_stack: '5' is neither true nor false"),
    (b"\nlease_s:\nstore: sqlite", ":2: 'lease_s' needs one value"),
    (b"lease_s: [1]", ":1: 'lease_s' needs one value"),
    (b"- lease_s", ":1: expected lines of the form name: value"),
    (b"lease_s: 1\nstore: a: b", ":2: illegal map value"),
    # These files are read to their end, and the key that lacks a certificate then stops weftd.
    (b"lease_s: !!int 5\nstrict_dual_stack: Yes\nexport_unique_local: off\napi_key: k", "set together"),
    (b"# caf\xe9\r\napi_key: k\r\n", "set together"),
    ("api_key: k\n".encode("utf-16"), "set together"),
    (b"api_key: k\n---\nunknown: 1", "set together"),
])
def test_a_settings_file_is_yaml_and_an_error_names_its_line(lab, content, message):
    config = lab.directory / "weftd.yaml"
    config.write_bytes(content)
    result = Node(lab, "server").call(BINARIES / "weftd", "--config", config, "--data-dir", "data")
    assert result.returncode == 1 and message in result.stderr
