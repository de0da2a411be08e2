import { FILLS, type Diagram } from "./diagram";

export function mermaid({ nodes, edges }: Diagram): string {
  // Mermaid reads HTML and Markdown in a label, and has keywords such as `end` that an id could be.
  const escape = (text: string): string =>
    text.replace(/[^\p{L}\p{N} ,.:'\u2026-]/gu, (character) => `#${character.codePointAt(0)};`);
  const statuses = [...new Set(nodes.map(({ status }) => status))].filter((status) => status !== "unknown");
  return [
    "flowchart TD",
    ...nodes.map(({ id, lines: [, message = "", marks = ""], isMerge, status }) => {
      const label = `"${[id, message, marks].filter(Boolean).map(escape).join("<br>")}"`;
      return `  r_${id}${isMerge ? `([${label}])` : `[${label}]`}${status === "unknown" ? "" : `:::${status}`}`;
    }),
    ...edges.map(({ from, to, isDependency }) => `  r_${from} ${isDependency ? "-. dependsOn .->" : "-->"} r_${to}`),
    ...statuses.map(
      (status) =>
        `  classDef ${status} fill:${FILLS[status]},color:#1f2328${status === "pending" ? ",stroke-dasharray:4 3" : ""}`,
    ),
  ].join("\n");
}
