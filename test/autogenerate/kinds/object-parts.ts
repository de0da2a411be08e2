import { table } from "../../support/entities";

export const t = (columns = {}, options = {}) => table("t", { a: "integer", ...columns }, options);
export const SEED = "INSERT INTO t (id, a) VALUES (1, 10), (2, 20)";
export const sql = (signature, body) => `CREATE FUNCTION ${signature} LANGUAGE sql IMMUTABLE AS $$ ${body} $$`;
export const calling = (call, type = "integer") => ({ type, nullable: true, default: () => call });
export const checked = (expression) => ({ checks: [{ name: "c", expression }] });
export const TWICE = sql("twice(n int) RETURNS int", "SELECT n * 2");
export const WIDE_TWICE = sql("twice(n int) RETURNS bigint", "SELECT n * 2");
export const LONG_TWICE = sql("twice(n bigint) RETURNS int", "SELECT n * 2");
