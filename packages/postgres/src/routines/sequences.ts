import { baseType, generatedName } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { noteExtras, reapplyExtras } from "./extras";
import { liftForce, RESTORE_FORCE } from "./row-security";

/** Makes a column `serial`, an identity, or with null neither. A new sequence goes on past the rows and the old one. */
export const SET_NUMBERING: Routine = {
  name: "set_numbering",
  parameters: ["target regclass", "column_name text", "numbering text"],
  body: `DECLARE
  alter_column text := format('ALTER TABLE %s ALTER COLUMN %I ', target, column_name);
  own_sequence text := pg_get_serial_sequence(target::text, column_name);
  col record; reached bigint; base_name text; attempt int := 0; extras jsonb := '[]';
  keeps_sequence boolean;
BEGIN
  EXECUTE format('LOCK TABLE %s', target);
  SELECT attidentity <> '' AS is_identity, ${baseType("atttypid")}::regtype AS type, relname::text, relnamespace::regnamespace AS namespace, relowner::regrole AS owner
  INTO col FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE attrelid = target AND attname = column_name;
  IF col.is_identity AND numbering <> 'serial' THEN
    EXECUTE alter_column || 'SET GENERATED ' || numbering;
    RETURN;
  END IF;
  -- A column can own a sequence and have lost the default that draws on it.
  keeps_sequence := own_sequence IS NOT NULL AND numbering IS NOT DISTINCT FROM 'serial' AND NOT col.is_identity;
  IF own_sequence IS NOT NULL AND NOT keeps_sequence THEN
    IF numbering IS NOT NULL THEN
      EXECUTE format('SELECT CASE WHEN is_called THEN last_value ELSE last_value - 1 END FROM %s', own_sequence) INTO reached;
      ${noteExtras("SELECT 'pg_class'::regclass::oid, own_sequence::regclass::oid, 0")};
    END IF;
    EXECUTE alter_column || CASE WHEN col.is_identity THEN 'DROP IDENTITY' ELSE 'DROP DEFAULT' END;
    IF NOT col.is_identity THEN EXECUTE 'DROP SEQUENCE ' || own_sequence; END IF;
  END IF;
  IF numbering IS NULL THEN RETURN; END IF;

  EXECUTE alter_column || 'SET NOT NULL';
  EXECUTE alter_column || 'DROP DEFAULT';
  IF keeps_sequence THEN
    EXECUTE alter_column || format('SET DEFAULT nextval(%L)', own_sequence);
  ELSIF numbering = 'serial' THEN
    base_name := ${generatedName("col.relname", "column_name", "seq")};
    LOOP
      own_sequence := format('%s.%I', col.namespace, CASE attempt WHEN 0 THEN base_name ELSE left(base_name, 60) || attempt END);
      EXIT WHEN to_regclass(own_sequence) IS NULL OR attempt > 99;
      attempt := attempt + 1;
    END LOOP;
    EXECUTE format('CREATE SEQUENCE %s AS %s', own_sequence, col.type);
    EXECUTE format('ALTER SEQUENCE %s OWNER TO %s', own_sequence, col.owner);
    EXECUTE format('ALTER SEQUENCE %s OWNED BY %s.%I', own_sequence, target, column_name);
    EXECUTE alter_column || format('SET DEFAULT nextval(%L)', own_sequence);
  ELSE
    EXECUTE alter_column || format('ADD GENERATED %s AS IDENTITY', numbering);
  END IF;
  ${reapplyExtras("extras")};
  own_sequence := pg_get_serial_sequence(target::text, column_name);
  ${liftForce("SELECT target")};
  EXECUTE format('SELECT greatest(max(%I), $1) FROM %s', column_name, target) INTO reached USING reached;
  ${RESTORE_FORCE};
  EXECUTE format('SELECT setval(%1$L, $1) FROM %1$s JOIN pg_sequence ON seqrelid = %1$L::regclass WHERE last_value <= $1 AND seqincrement > 0', own_sequence)
    USING reached;
END`,
};

/** The ascending sequences on which the columns of `target` draw, whether or not they own them. */
export const SEQUENCES_OF_TARGET = `SELECT DISTINCT attname::text, seqrelid, seqstart FROM pg_attribute
    LEFT JOIN pg_attrdef def ON (adrelid, adnum) = (attrelid, attnum)
    LEFT JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = def.oid AND refclassid = 'pg_class'::regclass
    JOIN pg_sequence ON seqincrement > 0
      AND seqrelid = CASE WHEN attidentity = '' THEN refobjid ELSE pg_get_serial_sequence(target::text, attname)::regclass END
    WHERE attrelid = target AND NOT attisdropped AND ${baseType("atttypid")} IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)`;

/** After rows with explicit ids. It never moves a sequence back. */
export const ADVANCE_SEQUENCES: Routine = {
  name: "advance_sequences",
  parameters: ["target regclass", "column_names text[]"],
  body: `DECLARE
  item record; highest bigint;
BEGIN
  FOR item IN ${SEQUENCES_OF_TARGET} AND attname = ANY (column_names)
  LOOP
    ${liftForce("SELECT target")};
    EXECUTE format('SELECT max(%I) FROM %s', item.attname, target) INTO highest;
    ${RESTORE_FORCE};
    IF highest > coalesce(pg_sequence_last_value(item.seqrelid), item.seqstart - 1) THEN
      EXECUTE format('SELECT setval(%L, $1) FROM %s WHERE last_value <= $1', item.seqrelid, item.seqrelid::regclass) USING highest;
    END IF;
  END LOOP;
END`,
};
