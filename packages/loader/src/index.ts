export { ModuleLoader, type LoadedModule } from "./module-loader";
export { filesMeant, isEsModule, isInstalled } from "./resolve";
export { Tsconfigs } from "./tsconfig";
