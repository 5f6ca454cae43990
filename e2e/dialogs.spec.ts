import { call, expect, rowsOf, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

/** Coming back to the window refreshes its lists, as their timer does. */
const refocus = ({ page }) => page.evaluate(() => window.dispatchEvent(new Event("visibilitychange")));

/** In the page's own list. The open dialog's effect may have a row for the same record. */
const placeOf = (row) => row.and(row.page().locator("main tr")).evaluate((element) => element.rowIndex);

const box = (clerk, label) => clerk.dialog.getByLabel(label, { exact: true });

test("a payment goes to the account shown, though the rows of a list with no id shift under it", async ({ as }) => {
  const operator = await as("operator");
  const colleague = await as("operator", "en");
  const balances = async () =>
    Object.fromEntries((await rowsOf(colleague, "operator.cash.accounts")).map((row) => [row.account, row.balance]));
  await operator.open("资金");
  await operator.press("入金", operator.row("SHNG-002"));
  await operator.fill({ 金额: "5000000" });
  const place = await placeOf(operator.row("SHNG-002"));

  await call(colleague, "operator.organisations.update", {
    code: "301",
    name: "示例基金销售",
    roles: ["broker", "distributor"],
    active: true,
  });
  await call(colleague, "operator.organisations.openAccount", { organisation: "301", kind: "non_guaranteed" });
  const before = await balances();
  await refocus(operator);
  await expect.poll(() => placeOf(operator.row("SHNG-002"))).toBe(place + 1);

  await expect(box(operator, "账号")).toHaveValue("SHNG-002");
  await expect(box(operator, "金额")).toHaveValue("5000000");
  await operator.submit();
  const after = await balances();
  expect(Object.keys(after).filter((account) => after[account] !== before[account])).toEqual(["SHNG-002"]);
});

test("the trade shown is the one removed, though the rows of a list with an id shift under it", async ({ as }) => {
  const operator = await as("operator");
  const colleague = await as("operator", "en");
  const [model] = await rowsOf(colleague, "operator.blockTrades.list");
  const { security, sellerAccount, buyerAccount, quantity, price, commission, initiator, cycle } = model;
  const terms = { security, sellerAccount, buyerAccount, quantity, price, commission, initiator, cycle };
  const enter = (tradeNo) =>
    call(colleague, "operator.blockTrades.enter", { ...terms, tradeDate: "2026-09-29", tradeNo });
  await enter("SHOWN");
  await operator.open("大宗专场");
  await operator.press("删除", operator.row("SHOWN"));
  await expect(operator.dialog).toBeVisible();

  await enter("ABOVE");
  await refocus(operator);
  await expect(operator.row("ABOVE")).toBeVisible();
  await operator.submit();
  await expect(operator.row("SHOWN")).toHaveCount(0);
  await expect(operator.row("ABOVE")).toBeVisible();
});

test("a dialog keeps what was typed when its row goes, and closes when the person leaves the page", async ({ as }) => {
  const operator = await as("operator");
  const colleague = await as("operator", "en");
  const user = { login: "leaver", name: "Leaver", level: "administrator" };
  await call(colleague, "common.users.create", { ...user, password: "jiesuan-demo" });
  await operator.open("用户");
  await operator.page.evaluate(() => history.replaceState(null, "", "?f.active=true"));
  await operator.press("修改", operator.row("leaver"));
  await operator.dialog.getByRole("textbox").last().fill("Half typed");

  await call(colleague, "common.users.update", { ...user, active: false });
  await refocus(operator);
  await expect(operator.row("leaver")).toHaveCount(0);
  await expect(operator.dialog.getByRole("textbox").last()).toHaveValue("Half typed");
  await operator.page.goBack();
  await operator.seesToday();
  await expect(operator.dialog).toHaveCount(0);
});

test("a date is read as it was typed, or refused where it stands", async ({ as }) => {
  const broker = await as("broker2");
  await broker.open("对账");
  await broker.page
    .locator("input[type=file]")
    .setInputFiles(textFile("books.csv", "账号,证券代码,数量\nA200000001,600000,1"));
  await expect(broker.page.getByText("books.csv")).toBeVisible();
  await broker.fill({ 账簿日期: "2026-02-30" }, broker.page);
  await broker.press("核对");
  await expect(broker.page.locator(".ant-form-item", { hasText: "账簿日期" })).toContainText(
    "“2026-02-30”不是有效日期",
  );
  await broker.fill({ 账簿日期: "2026-9-28" }, broker.page);
  await broker.press("核对");
  await expect(broker.page.getByRole("main")).toContainText("与 2026-09-28 日终的登记数据核对");
  expect((await broker.download("XLSX")).name).toBe("对账差异_2026-09-28.xlsx");

  await broker.open("资金", "资金对账单");
  const until = broker.page.getByPlaceholder("至", { exact: true });
  await until.fill("9/28");
  await until.press("Enter");
  await expect(broker.page.getByRole("main")).toContainText("“9/28”不是有效日期");
  await expect(until).toHaveValue("9/28");
  await until.fill("2026年9月28日");
  await expect(broker.page).toHaveURL(/to=2026-09-28/);
  await broker.page.getByRole("button", { name: "日历" }).last().click();
  await broker.page.getByTitle("2026-09-24").click();
  await expect(broker.page).toHaveURL(/to=2026-09-24/);
  await expect(until).toHaveValue("2026-09-24");
});

test("Change opens with what is stored, and changes nothing if it is left so", async ({ as }) => {
  const operator = await as("operator");
  const manager = await as("manager");
  const account = async () =>
    (await call(operator, "operator.accounts.list", { filters: { account: "A100000001" }, reveal: true }, "GET")).rows;
  const before = await account();
  await operator.open("投资者账户");
  await operator.press("变更", operator.row("A100000001"));
  await expect(box(operator, "证件号码")).toHaveValue(before[0].idNumber);
  await operator.submit();
  expect(await account()).toEqual(before);

  const [{ orderNo }] = await rowsOf(manager, "manager.etfOrders.list", { status: "locked" });
  await call(manager, "manager.etfConfirmations.enter", { orderNo, result: "fail", reason: "篮子不足" });
  await manager.page.goto(`${manager.url}/manager/etf-orders`);
  await manager.press("修改", manager.row(orderNo));
  await expect(box(manager, "原因")).toHaveValue("篮子不足");
  await manager.submit();
  expect(await rowsOf(manager, "manager.etfOrders.list", { orderNo })).toMatchObject([{ status: "refused" }]);

  const appointment = { fund: "501888", distributor: "301", channel: "off_exchange", effectiveFrom: "2026-10-20" };
  const tiers = [{ fromAmount: "0", rate: "0.007" }];
  await call(manager, "manager.funds.setDistributor", { ...appointment, offExchangePurchaseFees: tiers });
  const distributors = await rowsOf(manager, "manager.funds.distributors");
  await manager.open("基金", "销售机构");
  await manager.press("修改", manager.row("2026-10-20"));
  await expect(box(manager, "费率")).toHaveValue("0.007");
  await manager.submit();
  expect(await rowsOf(manager, "manager.funds.distributors")).toEqual(distributors);
});

test("a task and a filtered list give their dialogs the fund and the day", async ({ as }) => {
  const operator = await as("operator");
  const broker = await as("broker");
  const manager = await as("manager");
  await call(broker, "broker.orders.enter", {
    type: "purchase",
    fund: "501888",
    account: "A100000003",
    amount: "7000",
  });
  await call(broker, "broker.orders.enter", {
    type: "purchase",
    fund: "501888",
    account: "A100000003",
    amount: "6000",
  });
  await call(broker, "broker.orders.enter", {
    type: "purchase",
    fund: "169888",
    account: "0100000011",
    amount: "8000",
  });
  await operator.advanceTo("2026-09-30 10:00");
  for (const [fund, nav] of Object.entries({ 501888: "1.2347", 169888: "1.0425" })) {
    await manager.open("今日");
    await manager.page.getByRole("link", { name: new RegExp(`${fund}.*2026-09-29 的净值`) }).click();
    await expect(box(manager, "基金代码")).toHaveValue(fund);
    await expect(box(manager, "净值日期")).toHaveValue("2026-09-29");
    await manager.fill({ 基金份额净值: nav });
    await manager.submit();
  }

  await manager.open("基金申请");
  await manager.press("确认", manager.row("7,000.00"));
  await manager.dialog.getByRole("radio", { name: "部分确认" }).check();
  await manager.fill({ 确认比例: "0.5", 原因: "限额" });
  await manager.submit();
  await manager.press("修改", manager.row("7,000.00"));
  await expect(box(manager, "确认数量")).toHaveValue("3500");
  await expect(box(manager, "原因")).toHaveValue("限额");
  await manager.submit();

  // Orders of two funds await an answer, and the list shows both.
  await manager.press("其余全部确认");
  await expect(box(manager, "基金代码")).toHaveValue("");
  await manager.page.goto(`${manager.url}/manager/orders?f.fund=501888`);
  await manager.press("其余全部确认");
  await expect(box(manager, "基金代码")).toHaveValue("501888");
  await manager.page.goto(`${manager.url}/manager/orders?q=169888`);
  await manager.press("其余全部确认");
  await expect(box(manager, "基金代码")).toHaveValue("169888");
  await expect(box(manager, "申请日期")).toHaveValue("2026-09-29");
});

test("a second confirmation keeps the interest that was set", async ({ as }) => {
  const operator = await as("operator");
  const broker = await as("broker");
  const manager = await as("manager");
  const fund = "501900";
  const tiers = [{ fromAmount: "0", rate: "0.01" }];
  const { result } = await call(manager, "common.applications.submit", {
    form: "lof.setup",
    data: {
      market: "SH",
      code: fund,
      name: "示例远见混合型基金（LOF）",
      shortName: "示例远见",
      stage: "offering",
      offeringStart: "2026-10-12",
      offeringEnd: "2026-10-12",
      interestRate: "0.0036",
      subscriptionFees: tiers,
      purchaseFees: tiers,
      redemptionFees: [{ fromDays: 0, rate: "0.005" }],
      distributors: [{ distributor: "601", channel: "on_exchange" }],
    },
  });
  await call(operator, "operator.applications.approve", { id: result.id });
  await call(operator, "operator.day.advanceClock", { to: "2026-10-12 10:00" });
  await call(broker, "broker.orders.enter", { type: "subscription", fund, account: "A100000002", amount: "202000" });
  await call(operator, "operator.day.advanceClock", { to: "2026-10-13 10:00" });
  await call(manager, "manager.confirmations.confirmRest", { fund, applicationDate: "2026-10-12" });
  const subscriptions = () => rowsOf(manager, "manager.offerings.subscriptions", { fund });
  const [{ orderNo }] = await subscriptions();
  const cut = { result: "partial", confirmed: "101000", reason: "超募", interest: "9.99" };
  await call(manager, "manager.offerings.enter", { orderNo, ...cut });
  const before = await subscriptions();

  await manager.open("募集", "认购明细");
  await manager.row(orderNo).getByRole("button").click();
  await expect(box(manager, "利息")).toHaveValue("9.99");
  await manager.submit();
  expect(await subscriptions()).toEqual(before);
});
