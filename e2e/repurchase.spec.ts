import { readWithSheetJs } from "../test/independent-dbf";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

test("a broker applies for its dedicated account, and a contract runs to its repurchase", async ({ as }) => {
  const broker = await as("broker2");
  const operator = await as("operator");
  await broker.open("约定购回");
  await broker.press("约定购回专用证券账户开立申请");
  await broker.fill({ 统一社会信用代码: "DEMO-602" });
  await broker.dialog.getByRole("checkbox").check();
  const papers = [
    "开户申请书",
    "证券账户开立申请表（机构）",
    "营业执照",
    "经办人身份证明",
    "法定代表人授权委托书及其身份证明",
  ];
  for (const label of papers) await broker.attach(textFile(`${label}.txt`, label), label);
  await broker.submit();

  await operator.page.reload();
  await operator.page.getByRole("link", { name: /审核：约定购回专用证券账户/ }).click();
  for (const label of papers) await expect(operator.page.getByRole("button", { name: `${label}.txt` })).toBeVisible();
  await operator.press("批准申请");
  await operator.submit();

  await broker.open("约定购回");
  await broker.press("购回试算");
  await broker.fill({ 数量: "50000", 标的证券价格: "25", 折算率: "0.6", 年利率: "0.08", 天数: "9" });
  await expect(broker.dialog.getByRole("region")).toContainText(/750,000\.00.*1,500\.00.*751,500\.00/);
  await broker.page.keyboard.press("Escape");

  await operator.open("约定购回");
  await operator.press("录入成交");
  await operator.fill({
    成交编号: "21",
    合约编号: "YG-0021",
    成交金额: "750000",
    账号: "A200000001",
    证券代码: "601000",
    数量: "50000",
    购回日: "2026-10-08",
  });
  await operator.submit();
  await operator.advanceTo("2026-10-08 15:30");

  await broker.open("今日");
  await broker.page.getByRole("link", { name: /约定购回将在 7 天内到期/ }).click();
  await expect(broker.row("YG-0021", "750,000.00", "1.6733", "即将到期")).toBeVisible();

  await operator.press("录入成交");
  await operator.dialog.getByRole("radio", { name: "购回交易" }).check();
  await operator.fill({ 成交编号: "22", 合约编号: "YG-0021", 成交金额: "751500" });
  await operator.submit();
  await operator.advanceTo("2026-10-09 17:00");

  await broker.row("YG-0021").getByRole("link").click();
  await expect(broker.page.getByRole("heading", { level: 1 })).toContainText("已购回");
  await expect(broker.page.getByRole("region", { name: "购回交易 22 · 自营" })).toContainText("应收资金751,076.07");
  await broker.open("日终文件");
  await expect(broker.row("626", "A200000001", "50000", "0000")).toBeVisible();
  expect(readWithSheetJs((await broker.download("DBF")).bytes)).toContainEqual(
    expect.objectContaining({ YWLX: "626", ZJZH: "SHNP-602", SJSF: "751076.07" }),
  );
});
