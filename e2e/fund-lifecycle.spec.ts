import { readJrtFile } from "../server/files/jrt0017/read";
import { jrtFile } from "../test/jrt-file";
import { pdfText } from "../test/pdf-text";
import { expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

const binaryFile = (name, buffer) => ({ name, mimeType: "application/octet-stream", buffer });

test("a broker transfers shares off-exchange, and a distributor sends its 03", async ({ as }) => {
  const broker = await as("broker");
  await broker.open("转托管");
  await broker.press("转托管、分拆或合并");
  await broker.fill({ 基金代码: "501888", 账号: "A100000002", 份额: "6000", 转入机构: "601" });
  await broker.press("提交", broker.dialog);
  await expect(broker.dialog).toContainText("未建立场内外账户对应关系");
  await broker.fill({ 账号: "A100000001" });
  await broker.submit();
  await expect(broker.row("场内转场外", "990000000001", "6,000", "已受理")).toBeVisible();

  const distributor = await as("distributor");
  const order = { FundCode: "501888", TAAccountID: "990000000002" };
  const file = jrtFile("301", "2026-09-29", "03", [
    { ...order, AppSheetSerialNo: "0001", BusinessCode: "022", ApplicationAmount: "10000" },
    { ...order, AppSheetSerialNo: "0002", BusinessCode: "024", ApplicationVol: "999999" },
  ]);
  await distributor.open("数据文件");
  await distributor.press("发送 01、03 文件");
  await distributor.attach(binaryFile("cut.TXT", file.subarray(0, -10)));
  await expect(distributor.dialog.getByRole("alert")).toContainText("第 95 行：最后一行应为 OFDCFEND");
  await distributor.attach(binaryFile("OFD_301_99_20260929_03.TXT", file));
  await expect(distributor.dialog).toContainText("将受理 1 条，拒绝 1 条");
  await distributor.press("发送", distributor.dialog);
  await distributor.press("知道了", distributor.dialog);
  await expect(distributor.row("0002", "024", "0001", "已拒绝")).toBeVisible();
});

test("a manager files an offering, which the operator approves", async ({ as }) => {
  const manager = await as("manager");
  await manager.open("募集");
  await manager.press("申报新基金募集");
  await manager.dialog.getByRole("radio", { name: "上海" }).check();
  await manager.fill({
    代码: "501900",
    名称: "示例远见混合型基金（LOF）",
    场内简称: "示例远见",
    募集开始日: "2026-10-08",
    募集结束日: "2026-10-09",
    认购利息年利率: "0.0036",
  });
  await manager.press("添加一行", manager.group("认购费率"));
  await manager.fill({ 金额起点: "0", 费率: "0.01" }, manager.group("认购费率"));
  await manager.fill({ 金额起点: "0", 费率: "0.012" }, manager.group("申购费率"));
  await manager.fill({ 持有天数起点: "0", 费率: "0.005" }, manager.group("赎回费率"));
  await manager.fill({ 销售机构: "601" }, manager.group("销售机构"));
  await manager.choose("销售渠道", "场内");
  await manager.submit();

  const operator = await as("operator");
  await operator.page.getByRole("link", { name: /审核：LOF 基金信息登记/ }).click();
  await operator.press("批准申请");
  await operator.submit();
  await operator.advanceTo("2026-09-29 18:00");
});

test("next day the 04 answers the 03, and the transferred lots have kept their dates", async ({ as }) => {
  const manager = await as("manager");
  await manager.open("基金");
  await manager.press("发送净值", manager.row("501888"));
  await manager.fill({ 基金份额净值: "1.25" });
  await manager.submit();
  await manager.open("基金申请");
  await expect(manager.row("待确认")).toBeVisible();
  await manager.press("其余全部确认");
  await manager.submit();
  await (await as("operator")).advanceTo("2026-09-30 12:00");

  const distributor = await as("distributor");
  await distributor.open("数据文件");
  const { name, bytes } = await distributor.download("04 交易确认", distributor.row("上海（99）"));
  expect([name, readJrtFile(bytes).records]).toMatchObject([
    "OFD_99_301_20260930_04.TXT",
    [
      { AppSheetSerialNo: "0001", BusinessCode: "122", ReturnCode: "0000", Charge: "118.58", ConfirmedVol: "7905.14" },
      { AppSheetSerialNo: "0002", BusinessCode: "124", ReturnCode: "0001" },
    ],
  ]);

  const broker = await as("broker");
  await broker.open("持仓", "份额明细");
  await expect(broker.row("990000000001", "2025-06-03", "5,000")).toBeVisible();
  await expect(broker.row("990000000001", "2026-09-23", "1,000")).toBeVisible();

  await manager.open("基金");
  await manager.row("501888").getByRole("link").click();
  await expect(manager.page.getByRole("img", { name: "基金份额净值" })).toContainText("2026-09-29");
  await expect(manager.page.getByRole("region", { name: "场内外持有人" })).toContainText(/场外.*2 户/);
});

test("subscriptions are confirmed, cut to a cap and registered, with a certificate", async ({ as }) => {
  const operator = await as("operator");
  const broker = await as("broker");
  const manager = await as("manager");
  await operator.advanceTo("2026-10-08 10:00");
  await broker.open("基金申请");
  for (const 账号 of ["A100000002", "A100000003"]) {
    await broker.press("新建申请");
    await broker.dialog.getByRole("radio", { name: "认购" }).check();
    await broker.fill({ 基金代码: "501900", 账号, 金额: "202000" });
    await expect(broker.dialog.getByRole("region", { name: /试算/ })).toContainText("2,000.00");
    await broker.submit();
  }
  await operator.advanceTo("2026-10-09 10:00");
  await manager.open("基金申请");
  await expect(manager.row("待确认")).toHaveCount(2);
  await manager.press("其余全部确认");
  await manager.submit();

  await operator.advanceTo("2026-10-13 10:00");
  await manager.open("今日");
  await manager.page.getByRole("link", { name: /作二次确认/ }).click();
  await manager.press("按上限比例确认");
  await manager.dialog.getByRole("radio", { name: "全程比例确认" }).check();
  await manager.fill({ "募集上限（不含利息）": "202000" });
  await expect(manager.dialog.getByRole("region", { name: "试算" })).toContainText("确认比例0.5");
  await manager.submit();
  await manager.press("结束募集");
  await manager.dialog.getByRole("radio", { name: "募集成功" }).check();
  await manager.fill({ 份额登记日: "2026-10-13" });
  await manager.submit();

  await operator.advanceTo("2026-10-13 18:00");
  await manager.page.reload();
  expect(await pdfText((await manager.download("登记确认书")).bytes)).toMatch(/基金份额登记确认书.*501900.*200,004/);
  await broker.open("基金申请", "确认回报");
  await broker.row("A100000003", "认购", "100,002", "101,000.00").getByRole("link").click();
  await expect(broker.page.getByRole("region", { name: "计算过程" })).toContainText("202,000.00 × 0.0036 × 1 ÷ 360");
});
