import type { Caches } from "@revgraph/core";
import { ModuleLoader } from "@revgraph/loader";
import { defineLookup } from "../lookup";
import { letOverrideEnvFile, loadDotenvPackage } from "./env-file";
import { disarm } from "./inert-data-sources";

/** @param exactMetadata decorator metadata has to equal that of the project's own build */
export function newLoader(caches: Caches, exactMetadata: boolean): ModuleLoader {
  return new ModuleLoader(caches, { exactMetadata, providePackage });
}

function providePackage(specifier: string, load: () => unknown): unknown {
  if (specifier === "revgraph/lookup") return { defineLookup };
  if (/^(@dotenvx\/|dotenv\b)/.test(specifier)) return loadDotenvPackage(load);
  if (specifier === "@nestjs/config") letOverrideEnvFile((load() as { ConfigModule?: object }).ConfigModule, "forRoot");
  if (specifier === "typeorm") disarm(load() as typeof import("typeorm"));
  if (specifier !== "revgraph") return load();
  // Loading a second copy for these would double the start-up time.
  const light = { defineLookup, defineConfig: (settings: unknown) => settings, __esModule: true };
  const own = Object.defineProperty(light, "default", { get: load });
  return new Proxy(own, { get: (_, key) => Reflect.get(key in own || key === "then" ? own : (load() as object), key) });
}
