import { newProject, revisionText } from "../support/project";

const NASTY = `<b>"x" & 'y' \\ ]) --> #35; \`z\``;

const project = () =>
  newProject()
    .write({ "migrations/a.ts": revisionText("end", null).replace('"about end"', JSON.stringify(NASTY)) })
    .revision("b", "end", "", "", 'export const branchLabels = ["side"];')
    .revision("c", "end", "", "", 'export const dependsOn = ["side"];')
    .revision("m", ["b", "c"]);
const draw = async (format) => (await project().cli("history", "--format", format)).stdout;

test("mermaid", async () => {
  const text = await draw("mermaid");
  expect(text).toContain(`r_end["end<br>#60;b#62;#34;x#34; #38; 'y' #92; #93;#41; --#62; #35;35#59; #96;z#96;"]`);
  for (const line of [
    'r_m(["m<br>about m<br>head, merge"])',
    "label: side",
    "r_end --> r_b",
    "r_b -. dependsOn .-> r_c",
  ])
    expect(text).toContain(line);
});

test("dot", async () => {
  const text = await draw("dot");
  expect(text).toContain(String.raw`label="end\n<b>\"x\" &amp; 'y' \\ ]) --> #35;`);
  for (const line of ['"b" -> "m";', '"c" -> "m";', '"b" -> "c" [style=dashed']) expect(text).toContain(line);
});

test("svg", async () => {
  const text = await draw("svg");
  expect(text).toContain("&#60;b&#62;&#34;x&#34; &#38; &#39;y&#39;");
  expect(text).not.toMatch(/<b>|NaN|undefined/);
  expect([text.match(/<g>/g).length, text.match(/marker-end/g).length]).toEqual([4, 5]);
});

test("lanes pass behind one another, and separate lines of history do not touch", async () => {
  const crossing = newProject()
    .revision("a", null)
    .revision("b", "a")
    .revision("c", "a")
    .revision("d", "a")
    .revision("m", ["b", "c", "d"])
    .revision("n", ["c", "d"])
    .revision("z", null);
  expect((await crossing.cli("history")).stdout.replace(/ +(\(.*\))? +about.*/g, "")).toMatchInlineSnapshot(`
   "●     z

   ●     n
   ├─╮
   │ │ ● m
   ├─┼─┤
   │ ● │ d
   ● │ │ c
   │ │ ● b
   ├─┴─╯
   ●     a
   "
  `);
});
