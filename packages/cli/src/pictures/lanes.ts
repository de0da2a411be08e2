import type { RevisionInfo } from "@revgraph/migrator";
import { revisionDetails, revisionLine } from "../terminal/messages";
import { out } from "../terminal/style";

const COLORS = [out.blue, out.green, out.magenta, out.cyan, out.red, out.yellow];

/** Each lane carries a line down to the revision that it names. */
type Lanes = (string | undefined)[];

/** The history as `git log --graph` draws it, newest first. A lane keeps its column for as long as it lasts. */
export function drawLanes(revisions: readonly RevisionInfo[], isVerbose: boolean): string {
  const shown = new Set(revisions.map(({ revision }) => revision));
  const lanes: Lanes = [];
  const rows: [graph: string[], text: string][] = [];
  const freeLane = (from = 0): number => {
    const index = lanes.indexOf(undefined, from);
    return index < 0 ? Math.max(lanes.length, from) : index;
  };

  for (const info of revisions) {
    const arriving = lanes.flatMap((id, index) => (id === info.revision ? index : []));
    const [own = freeLane(), ...joining] = arriving;
    if (joining.length > 0) rows.push([connector(lanes, [own], joining, "╯", "┴"), ""]);
    for (const index of joining) lanes[index] = undefined;
    lanes[own] = info.revision;
    const node = straight(lanes);
    node[own * 2] = info.status === "pending" ? "○" : "●";
    rows.push([node, revisionLine(info)]);

    const [first, ...others] = info.parents.filter((id) => shown.has(id));
    lanes[own] = first;
    // A parent that a lane already leads to is reached by that lane.
    const shared = others.map((id) => lanes.indexOf(id)).filter((index) => index >= 0);
    const opened = others
      .filter((id) => !lanes.includes(id))
      .map((id) => {
        const index = freeLane(own + 1);
        lanes[index] = id;
        return index;
      });
    if (others.length > 0) rows.push([connector(lanes, [own, ...shared], opened, "╮", "┬"), ""]);
    while (lanes.length > 0 && lanes.at(-1) === undefined) lanes.pop();
    if (isVerbose) for (const line of [...revisionDetails(info), ""]) rows.push([straight(lanes), line && `  ${line}`]);
    // Without a gap, the next line of history would seem to continue this one.
    else if (first === undefined && info !== revisions.at(-1)) rows.push([straight(lanes), ""]);
  }

  const width = rows.reduce((widest, [graph]) => Math.max(widest, graph.length), 0);
  return rows
    .map(([graph, text]) => (paint(graph) + (text && " ".repeat(width - graph.length) + text)).trimEnd())
    .join("\n");
}

/** Two cells for each lane: the line, and the gap after it. */
function straight(lanes: Lanes): string[] {
  return Array.from(lanes).flatMap((id) => [id === undefined ? " " : "│", " "]);
}

/** A row that ties lanes together: some go on through it, and some start or end in it. It passes behind the rest. */
function connector(
  lanes: Lanes,
  through: readonly number[],
  ending: readonly number[],
  corner: string,
  tee: string,
): string[] {
  const cells = straight(lanes);
  const [first, last] = [Math.min(...through), Math.max(...through, ...ending)];
  for (let cell = first * 2; cell < last * 2; cell++) if (cells[cell] === " ") cells[cell] = "─";
  for (const index of through) cells[index * 2] = index === first ? "├" : index === last ? "┤" : "┼";
  for (const index of ending) cells[index * 2] = index === last ? corner : tee;
  return cells;
}

function paint(cells: readonly string[]): string {
  const end = cells.findLastIndex((cell) => "╮╯┤".includes(cell));
  return cells
    .map((cell, index) => (cell === " " ? cell : COLORS[((cell === "─" ? end : index) >> 1) % COLORS.length]?.(cell)))
    .join("");
}
