import { expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

async function typeLogin(visitor, login, password) {
  await visitor.page.goto(`${visitor.url}/login`);
  await visitor.page.getByLabel("登录名").fill(login);
  await visitor.page.getByLabel("密码").fill(password);
  await visitor.press("登录");
}

test("a visitor gets the login page and no data, and a user gets no other role's pages", async ({ as }) => {
  const { page, url } = await as();
  await page.goto(`${url}/broker/holdings`);
  await expect(page).toHaveURL(/\/login$/);
  for (const path of ["trpc/broker.holdings.list", "download/broker.holdings.list"])
    expect((await page.request.get(`${url}/api/${path}`)).status()).toBe(401);

  const broker = await as("broker2");
  expect((await broker.page.goto(`${url}/operator/cash`)).status()).toBe(404);
  expect((await broker.page.request.get(`${url}/api/download/operator.cash.statement`)).status()).toBe(403);
  const payIn = (headers) =>
    broker.page.request.post(`${url}/api/trpc/broker.cash.payIn`, {
      headers,
      data: { requestId: "r1", account: "OF-602", amount: "1" },
    });
  expect([(await payIn({ origin: "http://localhost:1" })).status(), (await payIn({})).status()]).toEqual([403, 200]);
});

test("wrong passwords lock a user out", async ({ as }) => {
  const visitor = await as();
  const alert = visitor.page.getByRole("main").getByRole("alert");
  for (const message of [...Array(4).fill("不正确"), "已锁定"]) {
    await typeLogin(visitor, "distributor", "a wrong guess");
    await expect(alert).toContainText(message);
  }
  await typeLogin(visitor, "distributor", "jiesuan-demo");
  await expect(alert).toContainText("已锁定");
});

test("under four-eyes an order waits for a colleague, and both are in the audit trail", async ({ as }) => {
  const maker = await as("broker");
  await maker.open("复核");
  await maker.press("复核设置");
  await maker.dialog.getByRole("checkbox", { name: "申报与成交数据" }).check();
  await maker.submit();
  await maker.open("基金申请");
  await maker.press("新建申请");
  await maker.fill({ 基金代码: "501888", 账号: "A100000003", 金额: "88000" });
  await maker.press("提交", maker.dialog);
  await expect(maker.dialog).toContainText("已提交复核，尚未生效");
  await maker.submit("知道了");

  const checker = await as("broker.checker");
  await checker.page.getByRole("link", { name: /1 项操作待复核/ }).click();
  await checker.press("查看", checker.row("待复核"));
  await expect(checker.dialog).toContainText("捌万捌仟元整");
  await checker.submit("复核通过");
  await checker.open("基金申请");
  await expect(checker.row("88,000.00", "已受理")).toBeVisible();
  await expect(checker.page.getByRole("button", { name: "新建申请" })).toHaveCount(0);

  await checker.open("操作日志");
  await checker.page.getByRole("searchbox").fill("88000");
  await checker.page.keyboard.press("Enter");
  await expect(checker.page).toHaveURL(/q=88000/);
  await checker.page.reload();
  await expect(checker.row("broker", "broker.checker", "新建申请")).toBeVisible();
  await expect(checker.page.getByText("共 2 条")).toBeVisible();
});

test("the operator brings in a firm and an existing register", async ({ as }) => {
  const operator = await as("operator");
  await operator.open("机构");
  await operator.press("新增机构");
  await operator.fill({ 代码: "603", 名称: "<b>示例戊证券</b>" });
  await operator.dialog.getByRole("checkbox", { name: "证券公司" }).check();
  await operator.submit();
  await operator.press("新增用户", operator.row("603", "<b>示例戊证券</b>"));
  await operator.fill({ 登录名: "newcomer", 姓名: "新用户", 密码: "a long password" });
  await operator.choose("权限", "管理员");
  await operator.submit();

  await operator.open("名册导入");
  await operator.upload("导入投资者账户", "examples/uploads/accounts.csv");
  await operator.upload("导入期初持仓明细", "examples/uploads/opening-lots.csv");
  await operator.upload("导入期初资金", "examples/uploads/opening-cash.csv");
  await operator.open("持仓", "份额明细");
  await expect(operator.row("990000000011", "2026-06-30", "1,234.56")).toBeVisible();
  await operator.open("异常与日程");
  await operator.press("账务核验");
  await expect(operator.dialog.getByText("通过", { exact: true })).toHaveCount(16);

  const newcomer = await as();
  await typeLogin(newcomer, "newcomer", "a long password");
  await expect(newcomer.page.getByRole("banner")).toContainText("<b>示例戊证券</b>");
  await newcomer.press("退出");
  await expect(newcomer.page).toHaveURL(/\/login$/);
  expect((await newcomer.page.request.get(`${newcomer.url}/api/trpc/common.session`)).status()).toBe(401);
});

test("a manager files a fund from the page, in English", async ({ as }) => {
  const manager = await as("manager", "en");
  await manager.open("Funds");
  await manager.press("Set up a fund");
  await manager.dialog.getByRole("radio", { name: "Shanghai" }).check();
  await manager.dialog.getByRole("radio", { name: "A new offering" }).check();
  await manager.fill({
    Code: "501999",
    Name: "Example fund",
    "Short name": "EXAMPLE",
    Distributor: "601",
    "From amount": "0",
    "From days held": "0",
  });
  await manager.fill({ "First day of the offering": "2026-10-12", "Last day of the offering": "2026-10-16" });
  await manager.choose("Sells", "On-exchange");
  await manager.press("Add a row", manager.group("Subscription fees"));
  await manager.fill({ "From amount": "0" }, manager.group("Subscription fees"));
  await manager.dialog.getByRole("textbox", { name: /interest/i }).fill("0.0036");
  for (const rate of await manager.dialog.getByRole("textbox", { name: /Rate/ }).all()) await rate.fill("0.01");
  await manager.submit("Submit");
  await expect(manager.page.getByRole("heading", { level: 1 })).toContainText("Under review");
  await expect(manager.page.getByRole("main")).toContainText("First day of the offering2026-10-12");
});
