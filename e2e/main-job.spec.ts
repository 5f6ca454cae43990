import { pdfText } from "../test/pdf-text";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

const CASH_ACCOUNT_FORM = "合格投资者资金交收账户开立申请";

test("an investor applies for a cash account, which is returned once and then approved", async ({ as }) => {
  const investor = await as("investor");
  await investor.page.getByRole("link", { name: /请申请资金交收账户/ }).click();
  await investor.press("新建申请");
  await investor.page.getByRole("menuitem", { name: CASH_ACCOUNT_FORM }).click();
  await investor.fill({
    联系人: "结算岗",
    联系电话: "021-00000000",
    手机: "100-0000-0000",
    通讯地址: "示例市示例路 1 号",
    邮政编码: "200000",
    电子邮件: "desk@example.com",
  });
  await investor.dialog.getByLabel("证券账户").fill("丁投资");
  await investor.page.getByTitle(/B300000001/).click();
  for (const box of await investor.dialog.getByRole("checkbox").all()) await box.check();
  await investor.attach(textFile("资格文件.txt", "proof"), "上交所认可合格投资者资格的文件");
  await investor.attach(textFile("旧执照.txt", "expired"), "营业执照");
  await investor.press("提交", investor.dialog);
  await expect(investor.dialog.getByRole("alert")).toContainText("PROP 联网及使用合同书：必须填写");
  await investor.attach(textFile("合同.txt", "signed"), "已签署的 PROP 联网及使用合同书");
  await investor.submit();
  await expect(investor.page.getByRole("heading", { level: 1 })).toContainText("待审核");

  const operator = await as("operator");
  await operator.page.getByRole("link", { name: `审核：${CASH_ACCOUNT_FORM}` }).click();
  expect(String((await operator.download("旧执照.txt")).bytes)).toBe("expired");
  await operator.press("退回申请");
  await operator.fill({ 意见: "营业执照已过期" });
  await operator.submit();

  await investor.page.reload();
  await expect(investor.page.getByRole("main").getByRole("alert")).toHaveText("营业执照已过期");
  await investor.press("修改并提交");
  await investor.attach(textFile("新执照.txt", "current"), "营业执照");
  await investor.submit();

  await operator.page.reload();
  expect(String((await operator.download("新执照.txt")).bytes)).toBe("current");
  await operator.press("批准申请");
  await operator.submit();

  await investor.open("资金");
  await investor.press("入金", investor.row("SHNG-Q01"));
  await investor.fill({ 金额: "12,000,000.00" });
  await expect(investor.dialog).toContainText("壹仟贰佰万元整");
  await investor.submit();
  await expect(investor.row("SHNG-Q01", "12,000,000.00")).toBeVisible();
});

test("a broker enters fund orders, singly and by upload", async ({ as }) => {
  const broker = await as("broker");
  await broker.open("基金申请");
  await broker.press("新建申请");
  await broker.fill({ 基金代码: "501888", 账号: "A100000003", 金额: "999" });
  await broker.press("提交", broker.dialog);
  await expect(broker.dialog).toContainText("BELOW_MINIMUM");
  await broker.fill({ 金额: "10000" });
  await expect(broker.dialog.getByRole("region", { name: /试算/ })).toContainText("118.58");
  await broker.submit();

  await broker.press("新建申请");
  await broker.dialog.getByRole("radio", { name: "赎回" }).check();
  await broker.fill({ 基金代码: "501888", 账号: "A100000001", 份额: "100" });
  await broker.submit();
  await broker.press("撤单", broker.row("A100000001", "100"));
  await broker.submit();
  await expect(broker.row("A100000001", "100", "已撤销")).toBeVisible();

  await broker.press("导入基金申请");
  await broker.attach(
    textFile(
      "错误.csv",
      "业务类型,基金代码,账号,金额,份额\n申购,501888,A100000002,1000.005,\n赎回,501888,A200000001,,10\n",
    ),
  );
  await expect(broker.row("2", "金额")).toContainText("超过了 2 位小数");
  await expect(broker.row("3", "账号")).toContainText("找不到账户 A200000001");
  await expect(broker.dialog.getByRole("button", { name: "整批提交" })).toBeDisabled();
  await broker.submit("取消");

  await broker.upload("导入基金申请", "examples/uploads/lof-orders.csv");
  await expect(broker.row("已受理")).toHaveCount(5);
  await broker.press("导入基金申请");
  await broker.attach("examples/uploads/lof-orders.csv");
  await expect(broker.dialog).toContainText("FILE_ALREADY_SENT");
});

test("the operator uploads block trades, and after the close each party sees its notice, fee by fee", async ({
  as,
}) => {
  const operator = await as("operator");
  await operator.open("大宗专场");
  await operator.upload("导入大宗专场成交数据", "examples/uploads/block-trades.csv");
  await expect(operator.row("待清算")).toHaveCount(6);
  await operator.advanceTo("2026-09-29 18:00");

  const investor = await as("investor");
  await investor.open("大宗专场");
  await expect(investor.row("待交收")).toHaveCount(4);
  await investor.row("1").getByRole("link").click();
  const notice = investor.page.getByRole("region", { name: "买方交收通知" });
  for (const line of [
    /过户费.*-100\.50/,
    /风险基金.*-90\.45/,
    /经手费.*-239\.89/,
    /证管费.*-201\.00/,
    /应付资金-10,055,656\.84/,
  ]) {
    await expect(notice).toContainText(line);
  }
  await expect(investor.page.getByRole("main")).not.toContainText("A100000001");

  const broker = await as("broker");
  await broker.open("大宗专场");
  await expect(broker.row("1", "卖方", "5,025.00", "10,049,368.16")).toBeVisible();
});

test("the manager sends the NAV and, next morning, its confirmations", async ({ as }) => {
  const manager = await as("manager");
  await manager.open("基金");
  for (const [fund, nav] of [
    ["501888", "1.2347"],
    ["169888", "1.0425"],
  ]) {
    await manager.press("发送净值", manager.row(fund));
    await manager.fill({ 基金份额净值: nav });
    await manager.submit();
  }
  await (await as("operator")).advanceTo("2026-09-30 10:00");

  await manager.open("基金申请");
  await manager.press("确认", manager.row("A100000003", "30,000.00"));
  await manager.dialog.getByRole("radio", { name: "确认失败" }).check();
  await manager.fill({ 原因: "资料不全" });
  await manager.submit();
  for (const fund of ["501888", "169888"]) {
    await manager.press("其余全部确认");
    await manager.fill({ 基金代码: fund });
    await manager.submit();
  }
  await expect(manager.row("已确认待登记")).toHaveCount(5);
});

test("declarations stop two trades, and at 16:00 the rest settle or fail with their cause", async ({ as }) => {
  const investor = await as("investor");
  await investor.page.getByRole("link", { name: /大宗专场交收通知到期/ }).click();
  await investor.press("不交收", investor.row("5"));
  await investor.submit();
  await expect(investor.row("5", "已申报不交收")).toBeVisible();

  const custodian = await as("custodian");
  await custodian.open("大宗专场");
  await custodian.press("不同意交付", custodian.row("4"));
  await custodian.submit();

  const shortBroker = await as("broker2");
  await expect(shortBroker.page.getByRole("link", { name: /向 SHNG-602 划入/ })).toBeVisible();

  const operator = await as("operator");
  await operator.advanceTo("2026-09-30 16:00");
  await operator.open("大宗专场", "失败跟进");
  await expect(operator.row("2", "买方资金不足", "示例乙证券")).toBeVisible();

  const broker = await as("broker");
  await broker.open("大宗专场", "交收结果");
  for (const cells of [
    ["1", "交收成功"],
    ["2", "买方资金不足"],
    ["3", "交收成功"],
    ["4", "卖方托管人不同意交付"],
    ["5", "买方申报不交收"],
  ]) {
    await expect(broker.row(...cells)).toBeVisible();
  }
  await shortBroker.open("大宗专场", "交收结果");
  await shortBroker.row("2").getByRole("link").click();
  await expect(shortBroker.page.getByRole("main").getByRole("alert")).toContainText("买方资金不足，缺口");
});

test("shares are registered, and cash settles on its day", async ({ as }) => {
  const broker = await as("broker");
  await broker.open("基金申请", "确认回报");
  await broker.row("A100000003", "8,003", "118.58", "0.12").getByRole("link").click();
  await expect(broker.page.getByRole("region", { name: "计算过程" })).toContainText("9,881.42 ÷ 1.2347");
  await expect(broker.page.getByRole("region", { name: "进度" })).toContainText("2026-10-08 16:00资金交收 （预计）");

  await (await as("operator")).advanceTo("2026-10-09 17:00");
  await broker.open("基金资金");
  await expect(broker.row("2026-10-08", "501888", "申购", "-1,009,999.32", "已交收")).toBeVisible();
  await expect(broker.row("2026-10-09", "501888", "赎回", "已交收")).toBeVisible();
});

test("each firm downloads its own reports", async ({ as }) => {
  const investor = await as("investor");
  await investor.open("报表下载");
  const notices = await investor.report("大宗专场交收通知");
  expect(notices.map((row) => row.证券账户)).toEqual(Array(4).fill("B300000001"));
  expect(await investor.report("大宗专场交收结果")).toContainEqual(
    expect.objectContaining({ 成交编号: "5", 失败原因: "买方申报不交收" }),
  );
  expect((await investor.report("证券持仓")).map((row) => [row.证券代码, row.数量])).toEqual([
    ["600000", "1000000"],
    ["601000", "400000"],
  ]);
  expect((await investor.report("资金对账单")).map((row) => row.余额)).toEqual([
    "4461664.73",
    "1944343.16",
    "12000000.00",
  ]);
  const pdf = await investor.download("PDF", investor.row("大宗专场交收通知"));
  expect(pdf.name).toBe("大宗专场交收通知_Q01_2026-10-09.pdf");
  expect(await pdfText(pdf.bytes)).toMatch(/大宗专场交收通知致：示例丁投资.*证券结算风险基金.*-10,055,656\.84/);

  const custodian = await as("custodian");
  await custodian.open("报表下载");
  expect(await custodian.report("大宗专场交收结果")).toContainEqual(
    expect.objectContaining({ 成交编号: "4", 状态: "交收失败" }),
  );

  const broker = await as("broker");
  await broker.open("报表下载");
  const confirmations = await broker.report("基金确认回报");
  expect(confirmations).toContainEqual(
    expect.objectContaining({ 申请单号: "R-0001", 确认份额: "803485", 手续费: "7936.51" }),
  );
  expect(confirmations).toContainEqual(
    expect.objectContaining({ 申请单号: "R-0002", 状态: "确认失败", 原因: "资料不全" }),
  );
  expect(confirmations).toContainEqual(expect.objectContaining({ 申请单号: "R-0004", 账号: "0100000001" }));

  const manager = await as("manager");
  await manager.open("报表下载");
  expect(await manager.report("基金持有人名册")).toContainEqual(
    expect.objectContaining({ 基金代码: "501888", 账号: "A100000001", 份额: "2000" }),
  );
  expect(await pdfText((await manager.download("PDF", manager.row("基金资金交收通知"))).bytes)).toContain("示例甲证券");
});
