/**
 * The catalog fields that are part of a definition, that a known extra reads, or that only say how the server keeps the
 * object. Any other is an extra with no SQL, so whatever a newer server adds is named when it is lost.
 */
export const ACCOUNTED: Readonly<Record<string, string[]>> = {
  pg_class: [
    ...fields("", "indexrelid indexprs"),
    ...fields(
      "rel",
      `name namespace type owner am filenode tablespace pages tuples allvisible allfrozen toastrelid hasindex persistence kind natts checks
      hasrules hastriggers hassubclass rowsecurity forcerowsecurity ispopulated replident ispartition frozenxid minmxid acl options partbound`,
    ),
    ...fields(
      "ind",
      `relid natts nkeyatts isunique nullsnotdistinct isprimary isexclusion immediate isclustered isvalid checkxmin isready islive
      isreplident key collation class option pred`,
    ),
    ...fields("seq", "relid typid start increment max min cache cycle"),
    ...fields(
      "att",
      `relid name typid len num typmod ndims cacheoff byval align storage compression notnull hasdef hasmissing identity generated
      islocal inhcount collation stattarget acl options missingval fdwoptions`,
    ),
  ],
  pg_constraint: fields(
    "con",
    `name namespace type deferrable deferred enforced validated relid typid indid parentid frelid fupdtype fdeltype fmatchtype islocal
    inhcount noinherit period key fkey pfeqop ppeqop ffeqop fdelsetcols exclop bin`,
  ),
  pg_trigger: fields(
    "tg",
    "relid parentid name foid type enabled isinternal constrrelid constrindid constraint deferrable initdeferred nargs attr args qual oldtable newtable",
  ),
  pg_rewrite: fields("", "rulename is_instead ev_class ev_type ev_enabled ev_qual ev_action"),
  pg_policy: fields("pol", "name relid cmd permissive roles qual withcheck"),
  pg_statistic_ext: fields("stx", "relid name namespace owner keys stattarget kind exprs"),
  pg_proc: fields(
    "pro",
    `name namespace owner lang cost rows variadic support kind secdef leakproof isstrict retset volatile parallel nargs nargdefaults
    rettype argtypes allargtypes argmodes argnames argdefaults trftypes src bin sqlbody config acl`,
  ),
  pg_type: fields(
    "typ",
    `name namespace owner len byval type category isdefined delim array input output receive send align storage notnull basetype
    typmod ndims collation defaultbin default acl relid analyze`,
  ),
};

function fields(prefix: string, names: string): string[] {
  return names.split(/\s+/).map((name) => prefix + name);
}
