import { nativeRequire } from "@revgraph/core";
import type * as Prettier from "prettier";

/**
 * Lays out code that revgraph writes as the project's Prettier settings say, since its lint usually holds every file to those.
 * @param otherwise the options for a project that has none. Without these, such a project gets the code as it is.
 */
export async function inProjectStyle(path: string, code: string, otherwise?: Prettier.Options): Promise<string> {
  if (!/\.[cm]?[jt]s$/.test(path)) return code;
  // Settings that do not load are no reason to withhold a revision.
  const own = await nativeRequire<typeof Prettier>("prettier")
    .resolveConfig(path, { useCache: false })
    .catch(() => null);
  const options = own ?? otherwise;
  if (!options) return code;
  const [prettier, babel, estree] = await Promise.all([
    import("prettier/standalone"),
    import("prettier/plugins/babel"),
    import("prettier/plugins/estree"),
  ]);
  const format = (style: Prettier.Options | undefined): Promise<string> =>
    prettier.format(code, { ...style, requirePragma: false, parser: "babel-ts", plugins: [babel, estree as object] });
  return format(options).catch(() => format(otherwise));
}
