// The VS Code extension: starts `cegh-dsl lsp` for .cegh files.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("cegh").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "cegh" }));
  const fileEvents = workspace.createFileSystemWatcher("**/*.{cegh,csv,xls,xlsx}");
  client = new LanguageClient("cegh", { command, args: ["lsp"] }, { documentSelector, synchronize: { fileEvents } });
  return client.start();
};

exports.deactivate = () => client?.stop();
