import { FILLS, type Diagram } from "./diagram";

export function dot({ nodes, edges }: Diagram): string {
  const escape = (text: string): string => text.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
  return [
    "digraph history {",
    '  node [shape=box, fontname="Helvetica", fontsize=11];',
    ...nodes.map(({ id, lines, isMerge, status }) => {
      const style = ["filled", isMerge && "rounded", status === "pending" && "dashed"].filter(Boolean).join(",");
      return `  "${id}" [label="${lines.filter(Boolean).map(escape).join("\\n")}", style="${style}", fillcolor="${FILLS[status]}"];`;
    }),
    ...edges.map(
      ({ from, to, isDependency }) =>
        `  "${from}" -> "${to}"${isDependency ? ' [style=dashed, label="dependsOn"]' : ""};`,
    ),
    "}",
  ].join("\n");
}
