import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { jiesuan, removeFolder, scratchFolder, startPortal } from "../test/portal-process";
import { Clerk, copyOfDemo } from "./clerk";

const answers = (url) =>
  fetch(`${url}/api/health`).then(
    ({ ok }) => ok,
    () => false,
  );

test.describe("the launcher", () => {
  let env: { DATA_DIR: string };
  const portals = [];
  const start = async (args = ["start"]) => portals[portals.push(await startPortal(env, args)) - 1];

  test.beforeEach(() => {
    test.setTimeout(400_000);
    env = { DATA_DIR: scratchFolder() };
  });
  test.afterEach(async () => {
    for (const portal of portals.splice(0)) await portal.stop();
    removeFolder(env.DATA_DIR);
  });

  test("data outlives a kill and a Ctrl-C, and Ctrl-C leaves nothing running", async ({ page }) => {
    removeFolder(env.DATA_DIR);
    env.DATA_DIR = copyOfDemo();
    const first = await start();
    const operator = new Clerk(page, first.url);
    await operator.logIn("operator");
    await operator.advanceTo("2026-09-30 11:11");
    expect(await jiesuan(["start"], { ...env, PORT: "0" }).done).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("ALREADY_RUNNING"),
    });
    expect([(await jiesuan(["verify"], env).done).code, await answers(first.url)]).toEqual([0, true]);

    await first.stop("SIGKILL");
    await expect.poll(() => answers(first.url)).toBe(false);
    const second = await start();
    const pidFile = join(env.DATA_DIR, "postgres/postmaster.pid");
    expect(readFileSync(pidFile, "utf8")).toContain("ready");
    expect([(await second.stop()).code, await answers(second.url)]).toEqual([0, false]);
    expect(() => readFileSync(pidFile)).toThrow("ENOENT");
    expect(await jiesuan(["start", "--live"], { ...env, PORT: "0" }).done).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("MODE_IS_FOR_LIFE"),
    });

    await page.goto((await start()).url);
    await expect(page.locator(".clock")).toHaveText("2026-09-30 11:11");
  });

  test("live mode has no demo users and no clock to move, and its first administrator comes from the command line", async ({
    page,
  }) => {
    const { url } = await start(["start", "--live"]);
    const { login, password } = JSON.parse((await jiesuan(["admin", "first"], env).done).stdout);
    await page.goto(url);
    await page.getByLabel("登录名").fill(login);
    await expect(page.getByText(/沙箱|演示用户/)).toHaveCount(0);
    await page.getByLabel("密码").fill(password);
    await page.getByRole("button", { name: "登录" }).click();
    await expect(page.getByRole("banner")).toContainText("运营方");
    await expect(page.getByText(/沙箱|推进/)).toHaveCount(0);
  });

  test("replay --serve keeps the portal open on the result", async ({ page }) => {
    const portal = await start(["replay", "examples/block-trade/scenario.json", "--serve"]);
    const investor = new Clerk(page, portal.url);
    await investor.logIn("q");
    await expect(page.getByRole("main")).toContainText("4,464,184.73");
    expect(JSON.parse(portal.output.stdout)).toMatchObject({ "Q.cash": "4464184.73" });
  });
});
