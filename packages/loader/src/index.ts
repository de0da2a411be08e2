export { ModuleLoader, type LoadedModule, type Place } from "./module-loader";
export { filesMeant, isEsModule, isInstalled } from "./resolve";
export { Tsconfigs } from "./tsconfig";
