import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import {
  downgradeRoots,
  planDowngrade,
  planStamp,
  planUpgrade,
  RevisionGraph,
  selectRange,
  upgradeGoals,
} from "../src";

function graphOf(revisions) {
  return new RevisionGraph(
    revisions.map(({ id, down = [], labels = [], dependsOn = [] }) => ({
      id,
      parents: down,
      labels,
      dependsOn,
      message: `about ${id}`,
      path: `/history/${id}.ts`,
    })),
  );
}

function step(graph, from, command, target) {
  let applied = graph.withNeeds(from);
  let ran = [];
  try {
    if (command === "stamp") applied = planStamp(graph, applied, target.split(" "));
    else if (command === "upgrade") ran = planUpgrade(graph, applied, upgradeGoals(graph, applied, target));
    else ran = planDowngrade(graph, applied, downgradeRoots(graph, applied, target));
  } catch (error) {
    return { error: error.code ?? error };
  }
  for (const id of ran) applied[command === "upgrade" ? "add" : "delete"](id);
  return { ran: ran.toSorted(), current: graph.tips(applied) };
}

test("all steps recorded from Alembic give the same result", () => {
  const lines = readFileSync(join(__dirname, "graph-vectors.jsonl"), "utf8").trim().split("\n");
  let count = 0;
  for (const { name, revisions, heads, bases, steps } of lines.map((line) => JSON.parse(line))) {
    const graph = graphOf(revisions);
    expect({ name, heads: graph.heads, bases: graph.bases }).toEqual({ name, heads, bases });
    for (const { from, command, target, ...expected } of steps) {
      expect({ name, from, command, target, ...step(graph, from, command, target) }).toEqual({
        name,
        from,
        command,
        target,
        ...expected,
      });
      count++;
    }
  }
  expect(count).toBe(1345);
});

describe("where the rules differ from Alembic's", () => {
  const fork = [
    { id: "trunk" },
    { id: "l1", down: ["trunk"], labels: ["left"] },
    { id: "l2", down: ["l1"] },
    { id: "r1", down: ["trunk"], labels: ["right"] },
  ];
  const forked = graphOf(fork);
  const merged = graphOf([...fork, { id: "join", down: ["l2", "r1"] }]);
  const twoBases = graphOf([{ id: "a1" }, { id: "a2", down: ["a1"] }, { id: "b1" }]);

  test.each([
    ["L@head looks at L's line only", forked, ["l2", "r1"], "downgrade left@head", { ran: [], current: ["l2", "r1"] }],
    ["L@head must be applied", forked, ["r1"], "downgrade left@head", { error: "not-applied" }],
    [
      "below a base, only that base goes",
      twoBases,
      ["a2", "b1"],
      "downgrade a2-2",
      { ran: ["a1", "a2"], current: ["b1"] },
    ],
    [
      "L@base keeps the trunk and siblings",
      forked,
      ["l2", "r1"],
      "downgrade left@base",
      { ran: ["l1", "l2"], current: ["r1"] },
    ],
    ["-1 undoes a merge", merged, ["join"], "downgrade -1", { ran: ["join"], current: ["l2", "r1"] }],
    ["-1 from two revisions is refused", forked, ["l2", "r1"], "downgrade -1", { error: "ambiguous-path" }],
    ["stamp takes -N", forked, ["l2"], "stamp -1", { ran: [], current: ["l1"] }],
    ["stamp takes +N", forked, ["l1"], "stamp +1", { ran: [], current: ["l2"] }],
    ["stamp takes L@base", forked, ["l2", "r1"], "stamp left@base", { ran: [], current: ["r1"] }],
    ["stamp keeps the other side of a merge", merged, ["join"], "stamp l1", { ran: [], current: ["l1", "r1"] }],
  ])("%s", (_name, graph, from, line, expected) => {
    expect(step(graph, from, ...line.split(" "))).toEqual(expected);
  });

  test("stamp takes several targets", () => {
    expect(step(merged, ["join"], "stamp", "trunk l1").current).toEqual(["l1"]);
    expect(step(merged, [], "stamp", "l2 r1").current).toEqual(["l2", "r1"]);
  });

  test.each([
    ["l1:", ["l1", "l2", "join"]],
    [":l2", ["trunk", "l1", "l2"]],
    ["-1:l2", ["l1", "l2"]],
    ["l1:+1", ["l1", "l2"]],
    ["current:heads", ["r1", "join"]],
  ])("the range %s", (range, expected) => {
    expect(selectRange(merged, range, ["r1"])).toEqual(expected);
  });
});

test.each([
  ["duplicate-id", [{ id: "a" }, { id: "a" }]],
  [
    "duplicate-label",
    [
      { id: "a", labels: ["x"] },
      { id: "b", labels: ["x"] },
    ],
  ],
  ["duplicate-label", [{ id: "a" }, { id: "b", labels: ["a"] }]],
  ["missing-parent", [{ id: "a", down: ["gone"] }]],
  ["missing-parent", [{ id: "a", dependsOn: ["gone"] }]],
  ["cycle", [{ id: "a", down: ["a"] }]],
  [
    "cycle",
    [
      { id: "a", dependsOn: ["b"] },
      { id: "b", down: ["a"] },
    ],
  ],
])("a broken history is refused with %s and its file", (code, revisions) => {
  expect(() => graphOf(revisions)).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining("/history/a.ts") }),
  );
});

test("ids that are also properties of Object are ordinary ids", () => {
  const graph = graphOf([
    { id: "constructor" },
    { id: "__proto__", down: ["constructor"] },
    { id: "toString", down: ["__proto__"] },
  ]);
  expect(step(graph, ["toString"], "downgrade", "constructor")).toEqual({
    ran: ["__proto__", "toString"],
    current: ["constructor"],
  });
});

test("a line of 100,000 revisions goes up and down", () => {
  const graph = graphOf(Array.from({ length: 100_000 }, (_, n) => ({ id: `r${n}`, down: n ? [`r${n - 1}`] : [] })));
  expect(step(graph, [], "upgrade", "+100000").current).toEqual(["r99999"]);
  expect(step(graph, ["r99999"], "downgrade", "base").ran).toHaveLength(100_000);
});

describe("on random graphs", () => {
  const links = fc.array(fc.nat(), { maxLength: 3 });
  const histories = fc.array(fc.tuple(links, links), { minLength: 1, maxLength: 25 }).map((rows) =>
    rows.map((row, n) => {
      const [down, dependsOn] = row.map((picks) => (n ? [...new Set(picks.map((pick) => `r${pick % n}_`))] : []));
      return { id: `r${n}_`, down, dependsOn: dependsOn.slice(2) };
    }),
  );
  const holds = (check) =>
    fc.assert(
      fc.property(histories, fc.nat(), fc.nat(), (revisions, a, b) => {
        const graph = graphOf(revisions);
        const applied = graph.withNeeds([revisions[a % revisions.length].id]);
        check(revisions, graph, applied, planUpgrade(graph, applied, [revisions[b % revisions.length].id]));
      }),
      { seed: 7, numRuns: 300 },
    );

  test("nothing runs before what it needs, whatever the order of the files", () =>
    holds((revisions, graph, applied, plan) => {
      for (const id of plan) {
        const { down, dependsOn } = revisions.find((revision) => revision.id === id);
        expect([...down, ...dependsOn].filter((need) => !applied.has(need))).toEqual([]);
        applied.add(id);
      }
      expect(graphOf(revisions.toReversed()).order).toEqual(graph.order);
    }));

  test("downgrade undoes upgrade, in reverse", () =>
    holds((_revisions, graph, applied, plan) => {
      expect(planDowngrade(graph, new Set([...applied, ...plan]), plan)).toEqual(plan.toReversed());
      const all = new Set(graph.order);
      expect(planDowngrade(graph, all, downgradeRoots(graph, all, "base"))).toEqual(graph.order.toReversed());
    }));
});
