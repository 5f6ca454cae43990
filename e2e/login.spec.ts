import { TOTP } from "otpauth";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

const LINK = "/broker/holdings?tab=movements&f.security=600000";

async function arrive(as, address) {
  const visitor = await as();
  await visitor.page.goto(visitor.url + address);
  await expect(visitor.page).toHaveURL(/\/login$/);
  return visitor;
}

/** Calls a procedure in that user's session. */
async function send({ page, url }, path, input) {
  const response = await page.request.post(`${url}/api/trpc/${path}`, {
    data: { requestId: crypto.randomUUID(), ...input },
  });
  expect(response.status()).toBe(200);
}

async function typeLogin(visitor, login, password = "jiesuan-demo") {
  await visitor.fill({ 登录名: login, 密码: password }, visitor.page);
  await visitor.press("登录");
}

async function addUser(as, login, level) {
  await send(await as("broker2"), "common.users.create", { login, name: login, level, password: "jiesuan-demo" });
}

test("a deep link survives a reload, a login and a lapsed session, but not a log-out", async ({ as }) => {
  const user = await arrive(as, LINK);
  await user.page.reload();
  await user.press("broker2");
  await expect(user.page).toHaveURL(user.url + LINK);
  await expect(user.page.locator("h1")).toHaveText("持仓");

  await user.page.context().clearCookies();
  await user.page.getByRole("tab").nth(1).click();
  await expect(user.page).toHaveURL(/\/login$/);
  await user.press("broker2");
  await expect(user.page).toHaveURL(/\/broker\/holdings\?tab=/);

  await user.press("退出");
  await expect(user.page).toHaveURL(/\/login$/);
  await user.logIn("broker2");
});

test("a deep link survives a wrong password and a one-time code", async ({ as }) => {
  await addUser(as, "careful", "maker");
  const first = await arrive(as, "/");
  await typeLogin(first, "careful");
  await first.seesToday();
  const totp = new TOTP({ secret: "A".repeat(32) });
  const enrolment = { secret: totp.secret.base32, oneTimeCode: totp.generate(), currentPassword: "jiesuan-demo" };
  await send(first, "common.totp.enrol", enrolment);

  const user = await arrive(as, LINK);
  await typeLogin(user, "careful", "a wrong password");
  await expect(user.page.getByText("登录名或密码不正确。")).toBeVisible();
  await typeLogin(user, "careful");
  // Each code works once, so this is the next half-minute's.
  await user.page.getByLabel("动态口令").fill(totp.generate({ timestamp: Date.now() + 30_000 }));
  await user.press("登录");
  await expect(user.page).toHaveURL(user.url + LINK);
});

test("a link to another role's page, or to another origin, lands on Today", async ({ as }) => {
  const user = await arrive(as, "/operator/cash");
  await user.press("broker2");
  await expect(user.page).toHaveURL(`${user.url}/broker`);
  const answer = await user.page.request.get(`${user.url}/?next=//example.com/broker`, { maxRedirects: 0 });
  expect(answer.headers().location).toBe("/broker");
});

test("a log-out that fails says so, and can be tried again", async ({ as }) => {
  const user = await as();
  await user.logIn("broker2");
  const sessionStatus = async () => (await user.page.request.get(`${user.url}/api/trpc/common.session`)).status();
  for (const fail of [(route) => route.abort(), (route) => route.fulfill({ status: 500, body: "" })]) {
    await user.page.route("**/broker", fail, { times: 1 });
    await user.press("退出");
    await expect(user.dialog).toContainText("退出失败");
    expect(await sessionStatus()).toBe(200);
    await user.submit("知道了");
  }
  await user.press("退出");
  await expect(user.page).toHaveURL(/\/login$/);
  expect(await sessionStatus()).toBe(401);
});

test("a checker reconciles with a file, and a viewer is not offered it", async ({ as }) => {
  await addUser(as, "second", "checker");
  await addUser(as, "reader", "viewer");
  const checker = await as("second");
  await checker.open("对账");
  await checker.page
    .locator("input[type=file]")
    .setInputFiles(textFile("books.csv", "account,security,quantity\nOF-602,,1\n"));
  await expect(checker.page.getByText("books.csv", { exact: true })).toBeVisible();
  await checker.press("核对");
  await expect(checker.page.getByText(/项有差异/)).toBeVisible();

  const menu = (await as("reader")).page.locator("nav");
  await expect(menu).toContainText("持仓");
  await expect(menu).not.toContainText("对账");
});
