export { ModuleLoader, type LoadedModule } from "./module-loader";
export { isEsModule, resolveOwnFile } from "./resolve";
export { Tsconfigs } from "./tsconfig";
