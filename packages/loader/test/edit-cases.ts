/**
 * Each case lives in a folder of its own. `entity` is the head of a file whose one column has the type `T`, or `type`.
 * A step is the files that it writes, and the metadata that the column has afterwards.
 */
const fromKinds = 'import { T } from "./kinds";';
const kinds = (text) => ({ "kinds.ts": text });
const [NUMERIC, TEXTUAL] = ["export enum T { A }", 'export enum T { A = "a" }'];

/**
 * The files stay, apart from one, in which `number` turns into `string`.
 * @param step an edit to a package or a global makes much else stale, and would hide a fault, so those come later
 */
const turning = (path, text, others = {}, step = 1) => [
  [{ ...others, [path]: text }, "Number"],
  ...Array(step - 1).fill([]),
  [{ [path]: text.replace("number", "string") }, "String"],
];

export const CASES = {
  enum: {
    entity: fromKinds,
    steps: [
      [kinds(NUMERIC), "Number"],
      [kinds(TEXTUAL), "String"],
      [kinds("export type T = boolean;"), "Boolean"],
    ],
  },
  "enum-from-constant": {
    entity: fromKinds,
    steps: [
      [{ ...kinds('import { a } from "./a"; export enum T { A = a }'), "a.ts": "export const a = 1;" }, "Number"],
      [{ "a.ts": 'export const a = "a";' }, "String"],
    ],
  },
  barrel: {
    entity: fromKinds,
    steps: turning("c.ts", "type C = number; export type { C as B };", {
      "kinds.ts": 'export * from "./other"; export * from "./a";',
      "other.ts": 'export * from "./kinds"; export type Other = Date;',
      "a.ts": 'import { A } from "./b"; export type T = A;',
      "b.ts": 'export { B as A } from "./c";',
    }),
  },
  "barrel-that-shadows": {
    entity: fromKinds,
    steps: [
      [{ ...kinds('export * from "./a";'), "a.ts": NUMERIC }, "Number"],
      [kinds('export * from "./a"; export type T = string;'), "String"],
    ],
  },
  "member-of-class": {
    entity: 'import { User } from "./user"; type T = User["id"];',
    steps: turning("id.ts", "export type Id = number;", {
      "user.ts": 'import { Base } from "./base"; export class User extends Base {}',
      "base.ts": 'import { Id } from "./id"; export class Base { id!: Id }',
    }),
  },
  typeof: {
    entity: fromKinds,
    steps: [
      [
        {
          ...kinds('import { all } from "./all"; export type T = (typeof all)[number];'),
          "all.ts": "export const all = [1] as const;",
        },
        "Number",
      ],
      [{ "all.ts": 'const first = () => "a"; export const all = [first()];' }, "String"],
    ],
  },
  generic: {
    entity: fromKinds,
    steps: turning(
      "id.ts",
      "export type Id = number;",
      kinds(
        'import { Id } from "./id"; type Of<B> = B extends { id: infer I } ? I : never; export type T = Of<{ id: Id }>;',
      ),
    ),
  },
  "type-parameter": {
    entity: 'import { Id } from "./id";',
    parameters: "<T extends Id>",
    steps: turning("id.ts", "export type Id = number;"),
  },
  "namespace-import": {
    entity: 'import * as all from "./kinds";',
    type: "all.Inner.T",
    steps: turning("kinds.ts", "export namespace Inner { export type T = number; }"),
  },
  "default-import": {
    entity: 'import T from "./kinds";',
    steps: turning("kinds.ts", "type T = number; export default T;"),
  },
  "import-equals": {
    entity: 'import T = require("./kinds");',
    steps: turning("kinds.d.ts", "type T = number; export = T;"),
  },
  "import-type": {
    entity: 'import type { T } from "./kinds";',
    steps: [
      [kinds(NUMERIC), "Number"],
      [kinds("export class T {}"), "Function"],
      [kinds("export interface T { (): void }"), "Function"],
    ],
  },
  "inline-import": { entity: 'type T = import("./id").Id;', steps: turning("id.ts", "export type Id = number;") },
  class: {
    entity: fromKinds,
    steps: [
      [kinds("export class T {}"), "T"],
      [kinds("export interface T { a: 1 }"), "Object"],
      [kinds("export type T = string[];"), "Array"],
    ],
  },
  union: {
    entity: `${fromKinds} type U = number;`,
    type: "T | U",
    steps: [
      [kinds(NUMERIC), "Number"],
      [kinds(TEXTUAL), "Object"],
    ],
  },
  promise: { entity: "", type: "Promise<1> | Promise<2>", steps: [[{}, "Promise"]] },
  standard: { entity: "", type: "Date", steps: [[{}, "Date"]] },
  "const-enum": {
    entity: 'import { T, Size } from "./kinds"; enum Own { A = Size.A }',
    argument: "Size.A, Own",
    steps: [
      [{ "kinds.d.ts": "export const enum T { A } export const enum Size { A = 1 }" }, "Number"],
      [{ "kinds.d.ts": 'export const enum T { A } export const enum Size { A = "one" }' }, "Number"],
    ],
  },
  "re-export": {
    entity: 'export { T } from "./kinds";',
    type: "string",
    steps: [
      [kinds("export type T = 1;"), "String"],
      [kinds("export const T = 1;"), "String"],
    ],
  },
  paths: { entity: 'import { T } from "@app/paths/kinds";', steps: turning("kinds.ts", "export type T = number;") },
  "file-that-shadows": {
    entity: fromKinds,
    steps: [
      [{ "kinds/index.ts": NUMERIC }, "Number"],
      [kinds(TEXTUAL), "String"],
    ],
  },
  package: {
    entity: 'import { T } from "kinds";',
    steps: turning(
      "node_modules/kinds/inner.d.ts",
      "export type T = number;",
      {
        "node_modules/kinds/index.d.ts": 'export * from "./inner";',
      },
      2,
    ),
  },
  "global-of-package": {
    entity: 'import { a } from "globals"; type A = typeof a;',
    type: "OfPackage",
    steps: turning(
      "node_modules/globals/index.d.ts",
      "export const a: 1; declare global { type OfPackage = number; }",
      {},
      2,
    ),
  },
  "global-file": { entity: "", type: "InScript", steps: turning("globals.d.ts", "type InScript = number;", {}, 4) },
  "declare-global": {
    entity: "",
    type: "InBlock",
    steps: turning(
      "id.ts",
      "export type Id = number;",
      {
        "globals.ts": 'import { Id } from "./id"; declare global { type InBlock = Id; }',
      },
      4,
    ),
  },
  augmentation: {
    entity: 'import { T } from "registry";',
    steps: turning(
      "id.ts",
      "export type Id = number;",
      {
        "node_modules/registry/index.d.ts":
          "export interface Registry {} export type T = Registry extends { id: infer I } ? I : boolean;",
        "add.ts": 'import { Id } from "./id"; declare module "registry" { interface Registry { id: Id } }',
      },
      3,
    ),
  },
};

/**
 * Each has a project to itself, since what one case brings into the program could hide a fault in another. `edited` is the
 * file in which `number` turns into `string`, and `1` into `"one"`.
 */
export const LONE_CASES = {
  "a class's member, through an augmentation of a package": {
    entity: 'import { Request } from "web"; type T = Request["user"]["id"];',
    edited: { "src/user.ts": "export class User { id!: number }" },
    files: {
      "node_modules/web/index.d.ts":
        "declare global { namespace Web { interface Request {} } } export interface Request extends Web.Request {}",
      "src/web.d.ts":
        'import { User } from "./user"; declare global { namespace Web { interface Request { user: User } } }',
    },
  },
  "an augmentation of the project's own module": {
    entity: 'import { Ids } from "./ids"; type T = Ids["user"];',
    edited: { "src/add.ts": 'export {}; declare module "./ids" { interface Ids { user: number } }' },
    files: { "src/ids.ts": "export interface Ids {}" },
  },
  "a file that is also imported through package.json": {
    entity: 'import type { T } from "#app/kinds"; import { Other } from "./kinds"; class B { @Column("b") b!: Other }',
    edited: { "src/kinds.ts": "export type T = number; export enum Other { A }" },
    files: { "package.json": '{ "imports": { "#app/*": "./src/*.js" } }' },
  },
  "a global from outside of what the tsconfig includes": {
    entity: 'import type {} from "../types/global";',
    edited: { "types/global.d.ts": "export {}; declare global { type T = number }" },
  },
  "a const enum that a directive brings in": {
    entity: "type T = Size;",
    argument: "Size.A",
    edited: { "types/size.d.ts": "declare const enum Size { A = 1 }" },
    files: { "src/env.d.ts": '/// <reference path="../types/size.d.ts" />' },
  },
  "an enum of imported values, in a file without decorators": {
    entity: 'import { T } from "./kinds";',
    argument: "T",
    edited: { "src/base.ts": "export enum Base { A = 1 }" },
    files: { "src/kinds.ts": 'import { Base } from "./base"; export enum T { A = Base.A }' },
  },
  "a global of a library that the project imports": {
    entity: 'import "./other";',
    edited: { "lib/global.d.ts": "export {}; declare global { type T = number }" },
    files: { "src/other.ts": 'import type {} from "../lib/global";' },
  },
  "a property that is assigned to a function": {
    entity: 'import { T } from "./kinds";',
    edited: { "src/kinds.ts": "export function f() {} f.kind = 1; export type T = typeof f.kind;" },
  },
  "an enum of a package's constants": {
    entity: 'import { A } from "constants-of"; enum T { B = A }',
    argument: "T",
    edited: { "node_modules/constants-of/index.d.ts": "export const A = 1;" },
    files: {
      "node_modules/constants-of/package.json": '{ "types": "index.d.ts" }',
      "node_modules/constants-of/index.js": "",
    },
  },
};
