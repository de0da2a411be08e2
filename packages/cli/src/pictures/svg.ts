import type * as Dagre from "@dagrejs/dagre";
import { nativeRequire, RevgraphError } from "@revgraph/migrator";
import { FILLS, type Diagram, type DiagramNode } from "./diagram";

/** The layout recurses, and no one reads a larger picture. */
const MAX_NODES = 1000;
const LINE_HEIGHT = 16;
const CHARACTER_WIDTH = 7.3;
const STYLES = ['font-weight="bold"', "", 'fill="#0550ae"'];

interface Point {
  x: number;
  y: number;
}

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const round = (value: number): number => Math.round(value * 10) / 10;

export function svg({ nodes, edges }: Diagram): string {
  if (nodes.length > MAX_NODES)
    throw new RevgraphError(
      "limit",
      `a picture takes up to ${MAX_NODES} revisions, and this has ${nodes.length}\nChoose a part with -r from:to.`,
    );
  const dagre = nativeRequire<typeof Dagre>("@dagrejs/dagre");
  const graph = new dagre.graphlib.Graph().setGraph({ nodesep: 24, ranksep: 30, marginx: 16, marginy: 16 });
  for (const node of nodes) graph.setNode(`#${node.id}`, sizeOf(node));
  for (const { from, to, isDependency } of edges)
    graph.setEdge(
      `#${from}`,
      `#${to}`,
      isDependency ? { weight: 1, width: 66, height: 12, labelpos: "c" } : { weight: 4 },
    );
  if (nodes.length > 0) dagre.layout(graph);
  const { width = 32, height = 32 } = graph.graph() as { width?: number; height?: number };
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(width)}" height="${Math.ceil(height)}" viewBox="0 0 ${Math.ceil(width)} ${Math.ceil(height)}" font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="12" text-anchor="middle" fill="#1f2328">`,
    '<defs><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0 8 4 0 8z" fill="#57606a"/></marker></defs>',
    '<rect width="100%" height="100%" fill="#ffffff"/>',
    ...edges.map(({ from, to, isDependency }) => {
      const { points, x, y } = graph.edge(`#${from}`, `#${to}`) as Point & { points: Point[] };
      const line = `<path d="${curve(points)}" fill="none" stroke-width="1.3" marker-end="url(#arrow)" ${isDependency ? 'stroke="#8250df" stroke-dasharray="5 4"' : 'stroke="#57606a"'}/>`;
      return isDependency
        ? `${line}<rect x="${round(x - 30)}" y="${round(y - 6)}" width="60" height="13" fill="#ffffff"/><text x="${round(x)}" y="${round(y + 4)}" font-size="10" fill="#8250df">dependsOn</text>`
        : line;
    }),
    ...nodes.map((node) => box(node, graph.node(`#${node.id}`) as Point)),
    "</svg>",
  ].join("\n");
}

function sizeOf({ lines }: DiagramNode): { width: number; height: number } {
  // East Asian characters and emoji take two cells.
  const cells = (line: string): number =>
    [...line].reduce((sum, character) => sum + ((character.codePointAt(0) ?? 0) >= 0x2e80 ? 2 : 1), 0);
  return {
    width: Math.max(...lines.map(cells)) * CHARACTER_WIDTH + 24,
    height: lines.filter(Boolean).length * LINE_HEIGHT + 12,
  };
}

function box(node: DiagramNode, { x, y }: Point): string {
  const { width, height } = sizeOf(node);
  const top = y - height / 2;
  const border =
    node.status === "pending" ? ' stroke-dasharray="4 3"' : node.status === "current" ? ' stroke-width="2"' : "";
  const texts = node.lines.flatMap((line, index) => (line ? [{ line, style: STYLES[index] }] : []));
  return [
    `<g><title>${escape(`${node.id} ${node.message}`)}</title>`,
    `<rect x="${round(x - width / 2)}" y="${round(top)}" width="${round(width)}" height="${height}" rx="${node.isMerge ? 18 : 4}" fill="${FILLS[node.status]}" stroke="#57606a"${border}/>`,
    ...texts.map(
      ({ line, style }, index) =>
        `<text x="${round(x)}" y="${round(top + 2 + (index + 1) * LINE_HEIGHT)}"${style && ` ${style}`}>${escape(line)}</text>`,
    ),
    "</g>",
  ].join("");
}

/** Through the first and the last point, rounding the corners between. */
function curve(points: readonly Point[]): string {
  const at = ({ x, y }: Point): string => `${round(x)} ${round(y)}`;
  return points
    .map((point, index) => {
      const next = points[index + 1];
      if (index === 0 || !next) return `${index === 0 ? "M" : "L"}${at(point)}`;
      return `Q${at(point)} ${at({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
    })
    .join("");
}
