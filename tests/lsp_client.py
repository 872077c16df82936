"""An editor's side of the language server protocol, over the standard streams of a real `cegh-dsl lsp`."""

import itertools
import json
import queue
import subprocess
import sys
import threading

_PATIENCE = 120


class Editor:
    def __init__(self, folder=None, capabilities=None):
        command = [sys.executable, "-m", "cegh_dsl", "lsp"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.notices, self._versions = [], {}
        self._inbox, self._numbers = queue.Queue(), itertools.count(1)
        threading.Thread(target=self._listen).start()
        root = folder and folder.as_uri()
        answer = self.request("initialize", {"processId": None, "rootUri": root, "capabilities": capabilities or {}})
        self.capabilities = answer["capabilities"]
        self.notify("initialized", {})

    def notify(self, method, params, **more):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def request(self, method, params):
        number = next(self._numbers)
        self.notify(method, params, id=number)
        answer = self._wait(lambda message: message.get("id") == number)
        assert "error" not in answer, answer
        return answer["result"]

    def type(self, uri, text):
        """Open a document with this text, or change it to that."""
        document = {"uri": uri, "version": next(self._numbers)}
        if uri in self._versions:
            self.notify("textDocument/didChange", {"textDocument": document, "contentChanges": [{"text": text}]})
        else:
            self.notify("textDocument/didOpen", {"textDocument": {**document, "languageId": "cegh", "text": text}})
        self._versions[uri] = document["version"]

    def close(self, uri):
        del self._versions[uri]
        self.notify("textDocument/didClose", {"textDocument": {"uri": uri}})

    def close_all(self):
        for uri in list(self._versions):
            self.close(uri)

    def diagnostics(self, uri):
        """The next that are published for the document as it now is."""
        wanted = {"uri": uri, "version": self._versions.get(uri)}
        found = self._wait(lambda message: all(message.get("params", {}).get(key) == wanted[key] for key in wanted))
        return found["params"]["diagnostics"]

    def ask(self, feature, uri, marked):
        """About the place of the `|` in a text."""
        before, after = marked.split("|")
        self.type(uri, before + after)
        line = before.rpartition("\n")[2]
        position = {"line": before.count("\n"), "character": len(line.encode("utf-16-le")) // 2}
        return self.request(f"textDocument/{feature}", {"textDocument": {"uri": uri}, "position": position})

    def leave(self):
        self.request("shutdown", None)
        self.notify("exit", None)
        self.process.stdin.close()
        return self.process.wait(_PATIENCE)

    def _wait(self, is_wanted):
        while True:
            message = self._inbox.get(timeout=_PATIENCE)
            assert message is not None, "the server has ended"
            if is_wanted(message):
                return message
            self.notices.append(message)

    def _listen(self):
        try:
            with self.process.stdout as stream:
                while first := stream.readline():
                    headers = dict(line.split(b": ") for line in (first, *iter(stream.readline, b"\r\n")))
                    self._inbox.put(json.loads(stream.read(int(headers[b"Content-Length"]))))
        finally:
            self._inbox.put(None)
