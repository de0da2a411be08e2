import { defineCommand, text, toggle, VERBOSE } from "../command";
import { toDiagram } from "../pictures/diagram";
import { dot } from "../pictures/dot";
import { drawLanes } from "../pictures/lanes";
import { mermaid } from "../pictures/mermaid";
import { svg } from "../pictures/svg";
import { unknownLine } from "../terminal/messages";

export const history = defineCommand({
  usage: "history",
  summary: "Draw the graph of revisions",
  options: {
    range: text("from:to, where either may be left out or be current", "r"),
    "indicate-current": toggle("Ask the database, and mark what is applied", "i"),
    replaced: toggle("Also show the revisions that a squash replaces"),
    format: { choices: ["text", "mermaid", "dot", "svg"], describe: "What to draw it in [text]" },
    ...VERBOSE,
  },
  examples: [
    ["history -i", "With what is applied and what is pending"],
    ["history -r current:", "From where the database stands"],
    ["history --format svg > history.svg", "As a picture"],
  ],
  run: (migrator, flags) =>
    migrator.history({ range: flags.range, indicateCurrent: flags["indicate-current"], replaced: flags.replaced }),
  print: ({ revisions, unknown = [] }, { format = "text", verbose = false }) =>
    format === "text"
      ? [...unknown.map((it) => `? ${unknownLine(it)}`), drawLanes(revisions, verbose)].join("\n")
      : { mermaid, dot, svg }[format](toDiagram(revisions)),
});
