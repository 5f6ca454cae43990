import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { read, utils } from "@e965/xlsx";
import { test as base, expect } from "@playwright/test";
import { parse } from "csv-parse/sync";
import { removeFolder, scratchFolder, startPortal } from "../test/portal-process";

export { expect };

/** A person at the portal, who goes by what the page says. Finding by role is slow in a large table, so rows are found by tag. */
export class Clerk {
  constructor(
    readonly page,
    readonly url,
  ) {}

  get dialog() {
    return this.page.locator("[role=dialog]:visible").last();
  }

  async logIn(login) {
    await this.page.goto(`${this.url}/login`);
    await this.page.getByRole("button", { name: login, exact: true }).click();
    await this.seesToday();
  }

  /** On Today, with nothing left from before. */
  async startAfresh() {
    const today = this.page.locator("nav a").first();
    if ((await today.count()) === 0 || (await this.page.locator("[role=dialog]").count()) > 0)
      await this.page.goto(this.url);
    else {
      await today.dispatchEvent("click");
      await expect(today).toHaveAttribute("aria-current", "page");
      // Choosing the page that is open reads everything again.
      await Promise.all([this.page.waitForResponse(/common\.session/), today.dispatchEvent("click")]);
    }
    await this.seesToday();
  }

  seesToday() {
    return expect(this.page.getByRole("region", { name: /^(待办|To do)$/ })).toBeVisible();
  }

  async open(menuItem, tab = undefined) {
    await this.page
      .locator("nav")
      .getByRole("link", { name: new RegExp(`^${menuItem}\\s*\\d*$`) })
      .click();
    await expect(this.page.locator("h1")).toHaveText(menuItem);
    if (tab) await this.page.getByRole("tab", { name: tab, exact: true }).click();
  }

  press(name, within = this.page) {
    return within.getByRole("button", { name, exact: true }).click();
  }

  /** A table of rows in the open form. */
  group(legend) {
    return this.dialog.getByRole("group", { name: new RegExp(`^${legend}`) });
  }

  async fill(values, within = this.dialog) {
    for (const [label, value] of Object.entries(values)) {
      const input = within.getByLabel(label, { exact: true });
      await input.fill(value);
      await input.blur();
    }
  }

  async choose(label, option) {
    await this.dialog.getByLabel(label, { exact: true }).click();
    await this.page.locator(".ant-select-dropdown:visible").getByTitle(option, { exact: true }).click();
  }

  async submit(button = "提交") {
    await this.press(button, this.dialog);
    await expect(this.page.locator("[role=dialog]:visible")).toHaveCount(0);
  }

  async attach(file, label = undefined) {
    const input = label ? this.dialog.getByLabel(label, { exact: true }) : this.dialog.locator("input[type=file]");
    await input.setInputFiles(file);
    await expect(
      this.dialog.getByText(typeof file === "string" ? file.split("/").at(-1) : file.name, { exact: true }).first(),
    ).toBeVisible();
  }

  async upload(button, file) {
    await this.press(button);
    await this.attach(file);
    await expect(this.dialog).toContainText("行均通过检查");
    await this.submit("整批提交");
  }

  /** The table row that has each of these cells. */
  row(...cells) {
    return cells.reduce(
      (rows, name) =>
        rows.filter({
          has: this.page.locator("td", {
            hasText: new RegExp(`^\\s*${name.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")}\\s*$`),
          }),
        }),
      this.page.locator("tr:visible"),
    );
  }

  async advanceTo(moment) {
    await this.press("推进时钟");
    await this.fill({ 推进至: moment });
    await this.submit();
    await expect(this.page.locator(".clock")).toHaveText(moment);
  }

  async download(button, within = this.page) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.press(button, within)]);
    return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
  }

  /** A report in both table formats, which must agree. */
  async report(title) {
    const xlsx = await this.download("XLSX", this.row(title));
    const csv = await this.download("CSV", this.row(title));
    const rows = parse(csv.bytes, { bom: true, columns: true });
    const book = read(xlsx.bytes);
    const cells = utils.sheet_to_json(book.Sheets[book.SheetNames[0]], { defval: "" });
    expect(cells).toEqual(
      rows.map((row, index) =>
        Object.fromEntries(
          Object.entries(row).map(([name, text]) => [
            name,
            typeof cells[index]?.[name] === "number" ? Number(text) : text,
          ]),
        ),
      ),
    );
    return rows;
  }
}

/** As a program does, without the login page. */
export async function logInDirectly(request, url, login, password = "jiesuan-demo") {
  const { csrfToken } = await (await request.get(`${url}/api/auth/csrf`)).json();
  await request.post(`${url}/api/auth/callback/credentials`, { form: { csrfToken, login, password }, maxRedirects: 0 });
}

/** Calls a procedure as this user, behind the page's back. */
export async function call({ page, url }, path, input, method = "POST") {
  const address = `${url}/api/trpc/${path}`;
  const response =
    method === "GET"
      ? await page.request.get(address, { params: { input: JSON.stringify(input) } })
      : await page.request.post(address, { data: { ...input, requestId: randomUUID() }, headers: { origin: url } });
  expect(response.ok(), await response.text()).toBe(true);
  return (await response.json()).result.data;
}

export const rowsOf = async (clerk, path, filters = {}) => (await call(clerk, path, { filters }, "GET")).rows;

export function copyOfDemo() {
  const folder = scratchFolder();
  // With its owner, as the server refuses a cluster of someone else's.
  execFileSync("cp", ["-Rp", `${process.env.SEEDED_DATA_DIR}/.`, folder]);
  return folder;
}

/** Gives the calling file a demo market of its own, from `jiesuan start`. */
export function withDemoMarket() {
  let portal: Awaited<ReturnType<typeof startPortal>>;
  let folder: string;
  // Loading the portal is a browser's heaviest work, so each user's page is kept between tests.
  const clerks = new Map();
  const errors = [];
  base.describe.configure({ mode: "serial" });
  base.beforeAll(async () => {
    base.setTimeout(400_000);
    folder = copyOfDemo();
    portal = await startPortal({ DATA_DIR: folder });
  });
  base.afterAll(async () => {
    for (const { page } of clerks.values()) await page.context().close();
    const { stderr } = await portal.stop();
    removeFolder(folder);
    expect(stderr).not.toContain('"level":50');
  });
  return base.extend({
    /** `as("broker")` is that user in a browser of their own; without a login, a visitor. */
    as: async ({ browser }, use) => {
      async function open(login, locale) {
        const context = await browser.newContext();
        await context.addCookies([{ name: "locale", value: locale, url: portal.url }]);
        const clerk = new Clerk(await context.newPage(), portal.url);
        clerk.page.on("pageerror", (error) => errors.push(error.message));
        if (login) await logInDirectly(context.request, portal.url, login);
        clerks.set(login ? login + locale : Symbol(), clerk);
        return clerk;
      }
      await use(async (login, locale = "zh") => {
        const clerk = clerks.get(login + locale) ?? (await open(login, locale));
        if (login) await clerk.startAfresh();
        return clerk;
      });
      expect(errors.splice(0)).toEqual([]);
    },
  });
}

export const textFile = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
