import { TOTP } from "otpauth";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

test("a broker foresees a failure, tries a payment, and follows an entry to its arithmetic", async ({ as }) => {
  const operator = await as("operator");
  const broker = await as("broker2");
  await operator.open("日终演练");
  await operator.fill({ 假设无法付款的机构: "602" }, operator.page);
  await operator.press("开始演练");
  await expect(operator.page.getByRole("row", { name: /SHNG-601/ })).toContainText("否则为");
  await operator.open("资金");
  await operator.press("出金", operator.row("SHNG-602"));
  await operator.fill({ 金额: "3500000" });
  await operator.submit();

  await broker.open("资金预测");
  const account = broker.page.getByRole("region", { name: /^SHNG-602/ });
  await expect(account).toContainText(/请在 2026-09-29 16:00 前划入 50\d,\d{3}\.\d\d 元.*资金不足，将失败/);
  await broker.fill({ 假设向该账户: "SHNG-602", 现在划入: "600000" }, broker.page);
  await broker.press("重新预测");
  await expect(account).toContainText("无需划入");

  await broker.page.keyboard.press("Control+k");
  await broker.page.keyboard.type("shng-602\n");
  await broker.page.getByRole("link", { name: "2026-09-24/101" }).click();
  await expect(broker.page.getByRole("main")).toContainText("经手费");
});

test("a broker reconciles its books", async ({ as }) => {
  const broker = await as("broker2");
  await broker.open("对账");
  await broker.page
    .locator("input[type=file]")
    .setInputFiles(textFile("books.csv", "账号,证券代码,数量\nA200000001,600000,300000\nA200000001,501888,120000"));
  await expect(broker.page.getByText("books.csv")).toBeVisible();
  await broker.press("核对");
  await expect(broker.row("600000", "100,000")).toContainText(/恰好相符.*2026-09-28\/201/);
  expect((await broker.download("XLSX")).name).toBe("对账差异_2026-09-29.xlsx");
});

test("a firm requires one-time codes, and its user logs in with a recovery code", async ({ as }) => {
  const user = await as("custodian");
  await user.open("用户");
  await user.press("动态口令要求");
  await user.dialog.getByRole("checkbox").check();
  await user.submit();
  await user.press("启用动态口令");
  const secret = await user.dialog.getByLabel("密钥").inputValue();
  await user.fill({ 动态口令: new TOTP({ secret }).generate(), 当前密码: "jiesuan-demo" });
  await user.press("提交");
  const [code] = (await user.page.locator(".secrets").innerText()).split("\n");
  await user.press("知道了");
  await user.press("退出");
  await user.page.waitForURL(/login/);

  await user.page.getByLabel("登录名").fill("custodian");
  await user.page.getByLabel("密码").fill("jiesuan-demo");
  await user.press("登录");
  await user.page.getByLabel("动态口令").fill(code);
  await user.press("登录");
  await user.seesToday();
});
