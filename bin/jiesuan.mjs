#!/usr/bin/env node
import { installIfStale, isPackage, root } from "./install.mjs";

if (!isPackage) {
  installIfStale();
  await (await import("./bundle.mjs")).bundleCommand();
}
process.env.JIESUAN_ROOT = root;

/** @type {typeof import("../server/cli/main")} */
const { main } = await import(new URL("../dist/main.js", import.meta.url).href);
await main(process.argv.slice(2));
