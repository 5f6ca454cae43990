import { read, utils } from "@e965/xlsx";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

test("pasted rows are previewed, with the zeros that were restored", async ({ as }) => {
  const operator = await as("operator");
  await operator.open("名册导入");
  await operator.press("导入期初持仓明细");
  await operator.dialog.getByLabel(/粘贴/).evaluate((input, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
  }, "账号\t证券代码\t数量\t登记日期\r\n100000001\t2\t1,200\t2026/3/2\r\n");
  await expect(operator.dialog).toContainText("第 2 行 100000001 → 0100000001；第 2 行 2 → 000002");
  await operator.submit("整批提交");
  await operator.open("持仓");
  await expect(operator.row("0100000001", "000002", "1,200")).toBeVisible();
});

test("a long file is a job with a progress bar, and its bad rows can be downloaded", async ({ as }) => {
  const broker = await as("broker");
  const rows = Array.from(
    { length: 20_000 },
    (_, index) => `A5${String(index).padStart(8, "0")},示例客户,DEMO-${index}`,
  );
  const fileOf = (name, lines) => textFile(name, `账号,户名,证件号码\n${lines.join("\n")}`);
  await broker.open("投资者账户");
  await broker.press("导入客户账户");
  await broker.attach(fileOf("bad.csv", rows.with(7, "A500000007,示例客户,4.40981E+17")));
  await expect(broker.dialog.getByRole("progressbar")).toBeVisible();
  const book = read((await broker.download("下载问题行", broker.dialog)).bytes);
  expect(utils.sheet_to_json(book.Sheets[book.SheetNames[0]])).toMatchObject([
    { 原行号: "9", 账号: "A500000007", 问题: expect.stringContaining("设为文本") },
  ]);
  await broker.attach(fileOf("good.csv", rows));
  await expect(broker.dialog).toContainText("20000 行均通过检查");
  await broker.submit("整批提交");
  await broker.press("统计全部并合计");
  await expect(broker.page.getByRole("main")).toContainText(/共 200\d\d 条/);
});
