import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig } from "@playwright/test";

const folders = (process.env.PATH ?? "").split(delimiter);

// The headless shell is several times lighter than a full browser.
const installed = ["chromium-headless-shell", "chromium", "google-chrome"]
  .flatMap((name) => folders.map((folder) => join(folder, name)))
  .find(existsSync);

/** For a machine with no browser. Workers inherit the path, so that only one process unpacks it. */
const packaged = async (): Promise<string> => (await import("@sparticuz/chromium")).default.executablePath();

process.env.CHROMIUM ||= installed ?? (await packaged());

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
