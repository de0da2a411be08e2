import type { Operations } from "revgraph";

export const revision = "a0f3ff2374b8";
export const downRevision = "ed450b928d32";
export const message = "trim team names";
export const createdAt = "2026-12-20T08:22:22Z";
export const declaredObjects = ["function trim_name()", "trigger name_trimmed on teams"];

export async function upgrade(op: Operations): Promise<void> {
  await op.createObject(`CREATE FUNCTION trim_name() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.name := btrim(NEW.name);
  RETURN NEW;
END $$`);
  await op.createObject(`CREATE TRIGGER name_trimmed BEFORE INSERT OR UPDATE OF name ON teams
  FOR EACH ROW EXECUTE FUNCTION trim_name()`);
}

export async function downgrade(op: Operations): Promise<void> {
  // Loses a guarantee: the trigger name_trimmed on teams.
  await op.dropObject({ trigger: "name_trimmed", on: "teams" });
  await op.dropObject({ function: "trim_name", args: [] });
}
