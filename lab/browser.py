"""Headless Chromium on a machine of the lab, driven by the W3C WebDriver protocol."""

import base64
import json
from typing import Any

from lab.api import Api
from lab.sandbox import Node
from lab.waiting import wait_until

ENTER, ESCAPE, TAB, RIGHT, DOWN = "\ue007", "\ue00c", "\ue004", "\ue014", "\ue015"
_SELECT_ALL_AND_DELETE = "\ue009a\ue000\ue003"
_DRIVER_PORT = 9515
# The lab runs as root, where Chromium does not start with its sandbox.
_FLAGS = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
          "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
          "--no-proxy-server", "--hide-scrollbars"]


class Browser:
    """It ends with the lab. Elements are named by CSS selectors."""

    def __init__(self, node: Node) -> None:
        self._driver = Api(node, port=_DRIVER_PORT)
        home = node.directory / "browser"
        home.mkdir()
        process = node.spawn("chromedriver", "env", f"HOME={home}", f"TMPDIR={home}", "chromedriver",
                             f"--port={_DRIVER_PORT}")
        process.wait_ready(lambda: self._driver.get("/status")["value"]["ready"])
        wanted = {"goog:chromeOptions": {"args": _FLAGS},
                  "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"}}
        answer = self._driver.call("POST", "/session", {"capabilities": {"alwaysMatch": wanted}})
        self._session = f"/session/{answer['value']['sessionId']}"
        self.emulate(1440, 900)

    def _post(self, command: str, **arguments: object) -> Any:
        return self._driver.call("POST", f"{self._session}/{command}", arguments)["value"]

    def _devtools(self, command: str, **arguments: object) -> Any:
        return self._post("goog/cdp/execute", cmd=command, params=arguments)

    def _element(self, selector: str) -> str:
        def find() -> list[dict[str, str]]:
            return list(self._post("elements", using="css selector", value=selector))

        (reference,) = wait_until(find, selector)[0].values()
        return f"element/{reference}"

    def emulate(self, width: int, height: int, scheme: str = "light") -> None:
        self._devtools("Emulation.setDeviceMetricsOverride", width=width, height=height,
                       deviceScaleFactor=1, mobile=False)
        self._devtools("Emulation.setEmulatedMedia",
                       features=[{"name": "prefers-color-scheme", "value": scheme}])

    def open(self, url: str) -> None:
        self._post("url", url=url)

    def evaluate(self, expression: str, *arguments: object) -> Any:
        return self._post("execute/sync", script=f"return {expression}", args=arguments)

    def texts(self, selector: str) -> list[str]:
        found = "[...document.querySelectorAll(arguments[0])]"
        return list(self.evaluate(f"{found}.map(each => each.textContent)", selector))

    def click(self, selector: str) -> None:
        self._post(f"{self._element(selector)}/click")

    def fill(self, selector: str, text: str) -> None:
        self._post(f"{self._element(selector)}/value", text=_SELECT_ALL_AND_DELETE + text)

    def press(self, keys: str) -> None:
        """Sends each key to whatever has the focus."""
        strokes = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        self._post("actions", actions=[{"type": "key", "id": "keyboard", "actions": strokes}])

    def screenshot(self) -> bytes:
        """As PNG."""
        return base64.b64decode(self._devtools("Page.captureScreenshot")["data"])

    def complaints(self) -> list[str]:
        """What the console has shown since the last call."""
        return [entry["message"] for entry in self._post("se/log", type="browser")]

    def requests(self) -> list[str]:
        """The URLs that pages have asked for since the last call."""
        log = self._post("se/log", type="performance")
        events = (json.loads(entry["message"])["message"] for entry in log)
        return [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"]
