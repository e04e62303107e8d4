"""Drives headless Chromium through a pipe, with its DevTools protocol."""
import base64
import fcntl
import json
import os
import select
import shutil
import subprocess


class Browser:
    def __init__(self, profile, *options):
        commands, self.to_browser = os.pipe()
        self.from_browser, answers = os.pipe()
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD, 10) for end in (commands, answers)]
        # Chromium wants the two ends as its files 3 and 4.
        launcher = ["bash", "-c", f'exec "$@" 3<&{ends[0]} 4>&{ends[1]}', "-"]
        self.process = subprocess.Popen(
            [*launcher, shutil.which("chromium"), "--headless", "--disable-quic", "--no-first-run",
             "--disable-background-networking", "--disable-component-update", "--disable-sync",
             "--enable-unsafe-swiftshader", f"--user-data-dir={profile}", "--remote-debugging-pipe",
             *(["--no-sandbox"] if os.geteuid() == 0 else []), *options],
            pass_fds=ends, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for end in (commands, answers, *ends):
            os.close(end)
        self.unread, self.events, self.count, self.session = b"", [], 0, {}
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        self.send("Page.enable")
        self.send("Runtime.enable")
        self.resize(1000)

    def close(self):
        self.session = {}
        self.write("Browser.close", {})
        try:
            self.process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            self.process.kill()
        os.close(self.to_browser)
        os.close(self.from_browser)

    def write(self, method, parameters):
        self.count += 1
        message = {"id": self.count, "method": method, "params": parameters, **self.session}
        os.write(self.to_browser, json.dumps(message).encode() + b"\0")

    def read(self):
        while b"\0" not in self.unread:
            assert select.select([self.from_browser], [], [], 120)[0], "Chromium does not answer"
            more = os.read(self.from_browser, 1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(text))
        return self.events[-1]

    def send(self, method, **parameters):
        self.write(method, parameters)
        while (message := self.read()).get("id") != self.count:
            pass
        assert "error" not in message, message
        return self.events.pop()["result"]

    def navigate(self, method, **parameters):
        self.events = []
        self.send(method, **parameters)
        while not any(event.get("method") == "Page.frameStoppedLoading" for event in self.events):
            self.read()
        self.settle()

    def open(self, path):
        self.navigate("Page.navigate", url=path.as_uri())

    def go_back(self):
        history = self.send("Page.getNavigationHistory")
        entry = history["entries"][history["currentIndex"] - 1]
        self.navigate("Page.navigateToHistoryEntry", entryId=entry["id"])

    def ask(self, expression):
        """Also fails if a script of the page has."""
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True,
                           awaitPromise=True)
        faults = [event for event in self.events
                  if event.get("method") == "Runtime.exceptionThrown"]
        assert not faults and "exceptionDetails" not in answer, faults or answer
        return answer["result"].get("value")

    def settle(self):
        for _ in range(3):
            self.ask("new Promise(requestAnimationFrame)")

    def resize(self, width):
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=900,
                  deviceScaleFactor=1, mobile=False)
        self.settle()

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, **more)
        self.settle()

    def press(self, key):
        self.send("Input.dispatchKeyEvent", type="keyDown", key=key)

    def screenshot(self, **options):
        return base64.b64decode(self.send("Page.captureScreenshot", **options)["data"])

    def printed(self):
        """On A4"""
        return base64.b64decode(
            self.send("Page.printToPDF", paperWidth=8.27, paperHeight=11.69)["data"])
