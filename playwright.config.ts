import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig } from "@playwright/test";

const installed = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "google-chrome"].map((name) => join(folder, name)))
  .find(existsSync);

/** The headless shell from npm is several times lighter than a full browser, where the system has its libraries. */
async function headlessShell(): Promise<string | undefined> {
  const path = await (await import("@sparticuz/chromium")).default.executablePath();
  return spawnSync(path, ["--version"]).status === 0 ? path : undefined;
}

// Workers inherit it, so that only one process unpacks the browser.
process.env.CHROMIUM ||= (await headlessShell()) ?? installed;

export default defineConfig({
  testDir: "e2e",
  globalSetup: "./e2e/seed.ts",
  workers: 2,
  forbidOnly: true,
  timeout: 180_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    viewport: { width: 1366, height: 768 },
    // Far from Shanghai, so that a date taken from the browser's zone would show.
    timezoneId: "America/Los_Angeles",
    actionTimeout: 15_000,
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: process.env.CHROMIUM,
      args: ["--disable-gpu", "--disable-background-networking", "--disable-quic", "--disable-component-update"],
    },
  },
});
