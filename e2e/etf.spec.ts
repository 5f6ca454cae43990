import { expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

test("a broker ticks RTGS orders, and sees the queue change without reloading", async ({ as }) => {
  const broker = await as("broker");
  const operator = await as("operator");
  await broker.page.getByRole("link", { name: /RTGS 申购可以勾单/ }).click();
  await broker.press("勾单", broker.row("159889", "100,000"));
  await broker.submit();
  await expect(broker.row("159889", "100,000", "交收成功")).toBeVisible();

  await broker.press("ETF 申购赎回");
  await broker.fill({ 基金代码: "159889", 深圳证券账户: "0100000011", 份额: "5,000,000" });
  await expect(broker.dialog.getByRole("region", { name: "试算" })).toContainText("5,250,000.00");
  await broker.submit();
  await broker.press("勾单", broker.row("5,000,000"));
  await broker.press("提交", broker.dialog);
  await broker.press("知道了");
  await expect(broker.row("5,000,000", "已勾单，待资金")).toBeVisible();

  await operator.open("资金");
  await operator.press("入金", operator.row("SZC-601"));
  await operator.fill({ 金额: "5250000" });
  await operator.submit();
  await operator.advanceTo("2026-09-29 10:30");
  await expect(broker.row("5,000,000", "交收成功")).toBeVisible();
});

test("a manager confirms a cross-market order, which registers that evening", async ({ as }) => {
  const manager = await as("manager");
  const operator = await as("operator");
  await manager.page.getByRole("link", { name: /确认 1 笔跨市场实物申赎/ }).click();
  await manager.row("159887", "已锁定待确认").getByRole("link").click();
  await expect(manager.page.getByRole("region", { name: "对价" })).toContainText(/600000 示例股份.*10,000/);
  await manager.press("确认");
  await manager.submit();
  await expect(manager.page.getByRole("heading", { level: 1 })).toContainText("已确认待登记");

  await operator.open("场内交易");
  await operator.press("录入成交");
  await operator.dialog.getByRole("radio", { name: "深圳" }).check();
  await operator.fill({
    成交编号: "E1",
    证券代码: "159888",
    卖方证券账户: "0100000011",
    买方证券账户: "0200000011",
    数量: "150000",
    成交价格: "1",
  });
  await operator.submit();
  await operator.advanceTo("2026-09-29 17:00");
  await manager.open("持仓");
  await expect(manager.row("600000", "10,000")).toBeVisible();
  await expect(manager.row("000001", "8,000")).toBeVisible();
});

test("a default runs from its shortfall to its cure", async ({ as }) => {
  const broker = await as("broker2");
  const operator = await as("operator");
  await operator.open("风险与违约");
  await expect(operator.row("602", "150,007.35", "50,007.35")).toBeVisible();
  await operator.advanceTo("2026-10-08 09:00");

  await broker.open("风险与违约", "待处分证券");
  await expect(broker.row("0200000011", "159888", "49,957", "待处分")).toBeVisible();
  await broker.page.getByRole("tab", { name: "违约", exact: true }).click();
  await expect(broker.row("50,007.35", "50.01", "400.08", "未了结")).toBeVisible();
  await broker.press("恢复 ETF 结算业务");
  await broker.fill({ 情况说明: "划款延误" });
  await broker.press("提交", broker.dialog);
  await expect(broker.dialog).toContainText("须先补足透支 50,007.35 元");
  await broker.dialog.locator(".ant-modal-close").click();

  await broker.open("资金");
  await broker.press("入金", broker.row("SZC-602"));
  await broker.fill({ 金额: "50407.43" });
  await broker.submit();
  await broker.open("风险与违约");
  await broker.press("恢复 ETF 结算业务");
  await broker.fill({ 情况说明: "划款延误" });
  await broker.submit();
  await operator.open("今日");
  await operator.page.getByRole("link", { name: /审核：恢复 ETF 结算业务/ }).click();
  await operator.press("批准申请");
  await operator.submit();
  await broker.open("持仓");
  await expect(broker.row("0200000011", "159888", "150,000")).toBeVisible();
});
