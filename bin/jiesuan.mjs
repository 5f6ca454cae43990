#!/usr/bin/env node
import { join } from "node:path";
import { installIfStale, isPackage, root } from "./install.mjs";

if (!isPackage) installIfStale({ dev: false });
process.env.JIESUAN_ROOT = root;

const { register } = await import("tsx/esm/api");
register({ tsconfig: join(root, "tsconfig.json") });
if (isPackage) (await import("node:module")).register("./alias.mjs", import.meta.url);

/** @type {typeof import("../server/cli/main")} */
const { main } = await import(new URL("../server/cli/main.ts", import.meta.url).href);
await main(process.argv.slice(2));
