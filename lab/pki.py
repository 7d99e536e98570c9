"""Certificate authorities that last as long as a lab."""

from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from lab.ovs import Switch
from lab.sandbox import Lab


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path


def _alternative_name(name: str) -> str:
    try:
        return f"IP:{ip_address(name)}"
    except ValueError:
        return f"DNS:{name}"


class Authority:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._own = self._make(f"authority{lab.next('authority')}", "-addext", "keyUsage=keyCertSign")
        self.certificate = self._own.certificate

    def issue(self, *names: str, common_name: bool = True) -> Identity:
        """A certificate for host names and addresses."""
        return self._make(names[0] if common_name else "", "-CA", self.certificate, "-CAkey", self._own.key,
                          "-addext", "basicConstraints=CA:false",
                          "-addext", "subjectAltName=" + ",".join(map(_alternative_name, names)))

    def _make(self, name: str, *options: object) -> Identity:
        stem = self._lab.directory / f"identity{self._lab.next('identity')}"
        made = Identity(stem.with_suffix(".pem"), stem.with_suffix(".key"))
        self._lab.call(None, ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                              "ec_paramgen_curve:P-256", "-nodes", "-subj",
                              f"/CN={name}" if name else "/O=lab",
                              "-out", made.certificate, "-keyout", made.key, *options], {}).check_returncode()
        return made


class SwitchPki:
    """Switches and weftd have authorities of their own, so that no switch can pose as weftd."""

    def __init__(self, lab: Lab) -> None:
        self.controllers, self.switches = Authority(lab), Authority(lab)
        own = self.controllers.issue("weft.example")
        self.settings = {"switch_certificate": str(own.certificate), "switch_key": str(own.key),
                         "switch_ca": str(self.switches.certificate)}

    def equip(self, switch: Switch, name: str = "", authority: Authority | None = None) -> None:
        identity = (authority or self.switches).issue(name or f"{switch.name}.example")
        switch.vsctl("set-ssl", identity.key, identity.certificate, self.controllers.certificate)
