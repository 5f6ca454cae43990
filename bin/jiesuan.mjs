#!/usr/bin/env node
import { join } from "node:path";
import { installIfStale, root } from "./install.mjs";

installIfStale({ dev: false });

const { register } = await import("tsx/esm/api");
register({ tsconfig: join(root, "tsconfig.json") });

/** @type {typeof import("../server/cli/main")} */
const { main } = await import(new URL("../server/cli/main.ts", import.meta.url).href);
await main(process.argv.slice(2));
