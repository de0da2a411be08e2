import { spawnSync } from "node:child_process";
import { displayPath, RevgraphError } from "@revgraph/migrator";
import { defineCommand, VERBOSE } from "../command";

export const edit = defineCommand({
  usage: "edit <revision>",
  summary: "Open a revision in $VISUAL or $EDITOR",
  options: { verbose: { ...VERBOSE.verbose, hidden: true } },
  examples: [["edit head", "The newest one"]],
  async run(migrator, { words, json }) {
    const result = await migrator.edit(words[0] as string);
    const editor = process.env.VISUAL || process.env.EDITOR;
    if (!editor)
      throw new RevgraphError(
        "settings",
        `no editor is set\nSet EDITOR, or open ${displayPath(result.path)} yourself.`,
      );
    // The variable may hold arguments, so a shell reads it. The path reaches it as a value, never as code.
    const file = process.platform === "win32" ? '"%REVGRAPH_FILE%"' : '"$REVGRAPH_FILE"';
    const { status } = spawnSync(`${editor} ${file}`, {
      shell: true,
      stdio: [0, json ? 2 : 1, 2],
      env: { ...process.env, REVGRAPH_FILE: result.path },
    });
    if (status !== 0)
      throw new RevgraphError(
        "file-system",
        `the editor "${editor}" failed\nCorrect EDITOR, or open ${displayPath(result.path)} yourself.`,
      );
    return result;
  },
  print: () => "",
});
