import { EXTRAS } from "../catalog/extras-query";
import { relationNoun } from "../sql/catalog-snippets";

/**
 * A block that adds the extras of some objects to the JSON variable `extras`, for `reapplyExtras`. What a definition holds
 * comes back with that. Planning takes far longer than running, so only the queries that apply are reached.
 * @param objects selects a class, an id and a sub for each, the step's own subject first
 */
export function noteExtras(objects: string): string {
  const subjects = "jsonb_to_recordset(subjects) AS s (class oid, id oid, sub int, place int)";
  const steps = EXTRAS.map(
    ({ select, applies }) => `IF EXISTS (SELECT FROM ${subjects} WHERE ${applies}) THEN
      extras := extras || (SELECT coalesce(jsonb_agg(jsonb_build_object('of', it.type || ' ' || it.identity, 'what', what, 'template', template, 'names', names,
        'isOwn', s.place = 1)
        ORDER BY s.place, rank), '[]') FROM ${subjects}, LATERAL (${select}) extra, pg_identify_object(s.class, s.id, s.sub) it WHERE NOT is_in_definition);
    END IF;`,
  );
  return `DECLARE subjects jsonb := (SELECT jsonb_agg(s) FROM (SELECT *, row_number() OVER () FROM (${objects}) objects) s (class, id, sub, place));
  BEGIN
    IF subjects IS NOT NULL THEN
    ${steps.join("\n    ")}
    END IF;
  END`;
}

/** A block that gives objects that were made again their extras, and warns of each that they cannot have. */
export function reapplyExtras(noted: string): string {
  return `DECLARE extra record;
  BEGIN
    FOR extra IN SELECT * FROM jsonb_to_recordset(${noted}) AS it (of text, what text, template text, names text[]) LOOP
      IF extra.template IS NULL THEN
        RAISE WARNING 'The % was made again, without %.', extra.of, extra.what;
        CONTINUE;
      END IF;
      -- A view may come back as the other kind of view.
      extra.names := extra.names[1:4] || ${relationNoun("to_regclass(extra.names[1])")};
      BEGIN
        EXECUTE format(extra.template, VARIADIC extra.names);
      EXCEPTION WHEN undefined_column THEN
        NULL; -- The new query of the view has no such column.
      WHEN wrong_object_type OR undefined_table OR undefined_object OR feature_not_supported OR invalid_parameter_value THEN
        RAISE WARNING 'The % was made again, without %: %', extra.of, extra.what, SQLERRM;
      END;
    END LOOP;
  END`;
}
