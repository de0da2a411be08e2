import {
  isRoutine,
  isWord,
  stringIn,
  tokenize,
  verdictByName,
  type Question,
  type Verdict,
} from "@revgraph/schema-diff";
import { selectJson } from "../connection/connection";
import type { Link } from "../session/link";
import { dollarQuoted, literal } from "../sql/quote";
import { probeOf } from "./probes";

/**
 * Makes the declared definition, which usually prints as the object does. If not, it makes the stored one, the declared
 * one over that, and the stored one again. A form stays null where the server refuses. Each try is undone with its
 * subtransaction, and so are its locks.
 */
const askAll = (
  items: unknown,
): string => `SET LOCAL check_function_bodies = off; SET LOCAL client_min_messages = error; SET LOCAL jit = off;
DO ${dollarQuoted(`DECLARE
  item record; own text; stored text; declared text; fits_back boolean; answers jsonb[] := '{}';
BEGIN
  -- The temporary schema would otherwise be made and undone with each twin.
  BEGIN CREATE TEMPORARY SEQUENCE revgraph_twins; EXCEPTION WHEN OTHERS THEN NULL; END;
  FOR item IN SELECT * FROM jsonb_to_recordset(${literal(JSON.stringify(items))}) AS it (stored jsonb, declared jsonb) LOOP
    own := NULL; stored := NULL; declared := NULL; fits_back := false;
    IF item.stored ? 'own' THEN
      BEGIN
        EXECUTE 'SELECT ' || (item.stored ->> 'own') INTO own;
        EXECUTE item.declared ->> 'make';
        EXECUTE 'SELECT ' || (item.declared ->> 'form') INTO stored;
        RAISE 'undo';
      EXCEPTION WHEN OTHERS THEN NULL;
      END;
      IF stored = own THEN answers := answers || '["", "", "", true]'::jsonb; CONTINUE; END IF;
      stored := NULL;
    END IF;
    BEGIN
      IF item.stored ? 'make' THEN EXECUTE item.stored ->> 'make'; END IF;
      EXECUTE 'SELECT ' || (item.stored ->> 'form') INTO stored;
      IF item.stored ? 'clear' THEN EXECUTE item.stored ->> 'clear'; END IF;
      IF item.declared ? 'make' THEN EXECUTE item.declared ->> 'make'; END IF;
      EXECUTE 'SELECT ' || (item.declared ->> 'form') INTO declared;
      IF declared <> stored AND item.stored ? 'make' AND NOT item.stored ? 'clear' THEN
        EXECUTE item.stored ->> 'make';
        fits_back := true;
      END IF;
      RAISE 'undo';
    EXCEPTION WHEN OTHERS THEN
      answers := answers || jsonb_build_array(own, stored, declared, fits_back);
    END;
  END LOOP;
  PERFORM set_config('revgraph.answers', to_jsonb(answers)::text, true);
END`)}; SELECT current_setting('revgraph.answers')`;

type Answer = [own: string | null, stored: string | null, declared: string | null, fitsBack: boolean];

/** Whether each declaration is what the database has. No verdict where this connection may not make the stored object's twin. */
export async function judge(database: Link, questions: readonly Question[]): Promise<(Verdict | undefined)[]> {
  const verdicts = new Map(
    questions.map((it) => [it, verdictByName(it) ?? (isWordForWord(it) ? { isSame: true } : undefined)]),
  );
  const open = questions.filter((it) => !verdicts.get(it));
  if (open.length === 0) return [...verdicts.values()];
  const { hasTemp } = database.server;
  const items = [];
  for (const it of open)
    items.push({ stored: await probeOf(it, true, hasTemp), declared: await probeOf(it, false, hasTemp) });
  const answers = await selectJson<Answer[]>(database, askAll(items));
  open.forEach((question, place) => {
    const [own, stored, declared, fitsBack] = answers[place] as Answer;
    const read = isRoutine(question.stored.ref) ? withoutLayout : String;
    const isSame =
      declared !== null && [own, stored].some((it) => it === declared || (it !== null && read(it) === read(declared)));
    if (stored !== null) verdicts.set(question, { isSame, fits: declared !== null, fitsBack });
  });
  return [...verdicts.values()];
}

/** The declaration is what the server prints, as after a baseline. That holds also for what only a superuser could make. */
function isWordForWord({ declared, stored, renamed }: Question): boolean {
  const words = (sql = ""): string => JSON.stringify(tokenize(sql).map(({ type, value }) => [type, value]));
  return !renamed?.size && words(declared.sql) === words(stored.sql);
}

/**
 * The server keeps a body as it was written. In SQL and PL/pgSQL its layout means nothing, and in any language a file
 * does not tell its line ends. Comments count, since they are stored.
 */
function withoutLayout(definition: string): string {
  const text = definition.replace(/\r\n?/g, "\n");
  const tokens = tokenize(text);
  const body = tokens.at(-1);
  const isSql = tokens.some((token, place) => isWord(token, "language") && isWord(tokens[place + 1], "sql", "plpgsql"));
  if (!isSql || body?.type !== "string" || !body.value.startsWith("$")) return text;
  const code = stringIn(body.value);
  const isOperator = (value = ""): boolean => "+-*/<>=~!@#%^&|`?:".includes(value);
  const pieces = tokenize(code).flatMap(({ type, value, start, end }, place, all) => {
    const [before, after] = [code.slice(0, place === 0 ? start : 0), code.slice(end, all[place + 1]?.start)];
    // `a - -b` and `a @ -b` are not `a --b` and `a @- b`.
    const parts = after !== "" && type === "symbol" && isOperator(value) && isOperator(all[place + 1]?.value);
    return [
      before.trim(),
      type === "quoted" ? `"${value}"` : value,
      after.trim().replace(/\s+/g, " ") || (parts ? " " : ""),
    ];
  });
  return JSON.stringify([text.slice(0, body.start), ...pieces.filter(Boolean)]);
}
