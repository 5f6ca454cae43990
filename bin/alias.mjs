// tsx applies the paths of tsconfig.json only outside node_modules, and an installed package is inside it.

/** @type {import("node:module").ResolveHook} */
export const resolve = (specifier, context, next) =>
  next(specifier.startsWith("@/") ? new URL(`../${specifier.slice(2)}`, import.meta.url).href : specifier, context);
