import AxeBuilder from "@axe-core/playwright";
import { call, expect, rowsOf, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

const effectIn = (clerk, heading = "将执行") => clerk.dialog.getByRole("region", { name: heading });
const button = (clerk, name) => clerk.dialog.getByRole("button", { name, exact: true });
const tick = (clerk) => clerk.dialog.getByRole("checkbox", { name: "我已核对，确认无误" });

test("a doubtful figure needs a tick, and the tick does not carry over to another figure", async ({ as }) => {
  const operator = await as("operator");
  const closes = () => rowsOf(operator, "common.reference.closingPrices", { date: "2026-09-29" });
  await operator.open("证券、日历与费率", "收盘价");
  await operator.press("录入收盘价");
  await operator.dialog.getByRole("radio", { name: "上海" }).check();
  await operator.fill({ 日期: "2026-09-29", 证券代码: "601000", 收盘价: "251" });
  await expect(operator.dialog.getByRole("alert")).toContainText(/251.*25\.1.*\+900\.0%/);
  await expect(button(operator, "提交")).toBeDisabled();
  await operator.dialog.getByLabel("收盘价", { exact: true }).press("Enter");
  expect((await new AxeBuilder({ page: operator.page }).include("[role=dialog]").analyze()).violations).toEqual([]);
  expect(await closes()).toEqual([]);

  await tick(operator).check();
  await operator.fill({ 收盘价: "2510" });
  await expect(operator.dialog.getByRole("alert")).toContainText("2,510");
  await expect(tick(operator)).not.toBeChecked();
  await operator.fill({ 收盘价: "25.2" });
  await expect(tick(operator)).toHaveCount(0);
  await operator.submit();
  expect((await closes()).map(({ closingPrice }) => Number(closingPrice))).toEqual([25.2]);
});

test("an upload lists its doubts by row, beside its totals, and is booked once they are ticked", async ({ as }) => {
  const operator = await as("operator");
  const header = "成交日期,成交编号,证券代码,卖方证券账户,买方证券账户,数量,成交价格,佣金,发起方,交收期";
  const row = (tradeNo, price) => `2026-09-29,${tradeNo},600000,A100000001,A200000001,100000,${price},0,卖方,1`;
  await operator.open("大宗专场");
  await operator.press("导入大宗专场成交数据");
  await operator.attach(textFile("trades.csv", [header, row("RIGHT", "10.05"), row("SLIP", "1005")].join("\n")));
  await expect(effectIn(operator).locator("tr", { hasText: "合计" })).toContainText("200,000");
  await expect(operator.row("3", "成交价格")).toContainText("10.03");
  await expect(effectIn(operator).locator("tr.doubted")).toContainText(/^3.*SLIP/);
  await expect(tick(operator)).toBeInViewport();
  await expect(button(operator, "整批提交")).toBeDisabled();
  await tick(operator).check();
  await operator.submit("整批提交");
  await expect(operator.row("SLIP")).toBeVisible();
});

test("a lost answer says that it may be booked, and sending again books it once", async ({ as }) => {
  const broker = await as("broker2");
  const payIns = async () => (await rowsOf(broker, "common.audit", { procedure: "broker.cash.payIn" })).length;
  const before = await payIns();
  await broker.open("资金");
  await broker.press("入金", broker.row("SHNG-602"));
  await expect(broker.dialog).toContainText(/SHNG-602.* · /);
  await broker.fill({ 金额: "1234" });
  await expect(effectIn(broker)).toContainText("1,234.00");
  const loseAnswer = async (route) => {
    await route.fetch();
    await route.abort();
  };
  await broker.page.route(/cash\.payIn/, loseAnswer, { times: 1 });
  await broker.press("提交", broker.dialog);
  await expect(broker.dialog).toContainText("可能已经入账");
  await broker.submit();
  expect(await payIns()).toBe(before + 1);
});

test("a Submit is refused where a colleague has changed the record, and shows the new effect", async ({ as }) => {
  const operator = await as("operator");
  const colleague = await as("operator", "en");
  const user = { login: "broker.checker", level: "checker", active: true };
  const nameOf = async () => (await rowsOf(colleague, "common.users.list", { login: user.login }))[0].name;
  await operator.open("用户");
  await operator.press("修改", operator.row(user.login));
  await operator.fill({ 姓名: "我改的" });
  await expect(effectIn(operator)).toContainText("复核员 → 我改的");

  await call(colleague, "common.users.update", { ...user, name: "同事改的" });
  await operator.press("提交", operator.dialog);
  await expect(operator.dialog).toContainText("在您核对之后情况有变");
  await expect(effectIn(operator)).toContainText("同事改的 → 我改的");
  expect(await nameOf()).toBe("同事改的");
  await operator.submit();
  expect(await nameOf()).toBe("我改的");
});

test("a checker sees a file's rows, and the maker is led from the decision to what was made", async ({ as }) => {
  const maker = await as("broker");
  await call(maker, "common.users.setFourEyes", { kinds: ["orders"] });
  await maker.open("基金申请");
  await maker.press("导入基金申请");
  await maker.attach("examples/uploads/lof-orders.csv");
  await expect(effectIn(maker, "复核通过后执行")).toContainText("1,030,000.00");
  await maker.press("整批提交", maker.dialog);
  await maker.submit("知道了");

  const checker = await as("broker.checker");
  await checker.open("复核");
  await expect(checker.row("待复核")).toContainText(/lof-orders\.csv.*4 行.*1,030,000\.00/);
  await checker.press("查看", checker.row("待复核"));
  await expect(effectIn(checker).locator("tr", { hasText: "R-0001" })).toContainText("1,000,000.00");
  await checker.submit("复核通过");

  await maker.open("通知");
  await maker.page.locator("tr", { hasText: "已复核通过" }).getByRole("link", { name: "查看" }).click();
  await maker.dialog.getByRole("link", { name: "查看结果" }).click();
  await expect(maker.row("1,000,000.00", "已受理")).toBeVisible();
});

test("a request whose effect has changed shows its checker both, and cannot be approved", async ({ as }) => {
  const maker = await as("broker");
  const operator = await as("operator");
  const user = { login: "broker", level: "administrator", active: true };
  await call(maker, "common.users.update", { ...user, name: "新名字" });
  await call(operator, "common.users.update", { ...user, name: "运营方改的" });

  const checker = await as("broker.checker");
  await checker.open("复核");
  await checker.press("查看", checker.row("待复核"));
  await expect(effectIn(checker, "经办人所见")).toContainText("管理员 → 新名字");
  await expect(effectIn(checker, "现在的结果")).toContainText("运营方改的 → 新名字");
  await expect(button(checker, "复核通过")).toBeDisabled();
  await checker.press("驳回", checker.dialog);
  await checker.fill({ 意见: "请重新办理" });
  await checker.press("提交", checker.dialog);
  await expect(checker.dialog).toContainText("已驳回");

  await checker.page.goto(`${checker.url}/broker/audit`);
  await expect(checker.row("operator", "运营方：修改用户").first()).toContainText("姓名：管理员 → 运营方改的");
});
