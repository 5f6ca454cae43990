import { pdfText } from "@/test/pdf-text";
import { expect, textFile, withDemoMarket } from "./clerk";

const test = withDemoMarket();

async function attachAll(clerk, ...labels) {
  for (const [index, label] of labels.entries()) await clerk.attach(textFile(`paper-${index}.txt`, "Fictional"), label);
}

/** Opens the application that waits on this person's Today, and acts on it. */
async function decide(clerk, title, button) {
  await clerk.open("今日");
  await clerk.page.getByRole("link", { name: new RegExp(`：${title}`) }).click();
  await clerk.press(button);
  await clerk.submit();
}

test("each demo user finds something to do", async ({ as }) => {
  for (const login of ["operator", "manager", "broker", "broker2", "distributor", "custodian", "investor"])
    await expect(
      (await as(login)).page.getByRole("region", { name: "待办" }).getByRole("link").first(),
      login,
    ).toBeVisible();
});

test("a specific investor's filing goes through its custodian to approval", async ({ as }) => {
  const investor = await as("investor");
  const custodian = await as("custodian");
  const operator = await as("operator");
  await investor.open("ETF 与清单", "特定投资者");
  await investor.press("特定投资者直销申赎报备");
  await investor.fill({
    基金代码: "159887",
    拟开始申赎日: "2026-10-09",
    投资者名称: "示例丁投资",
    证件号码: "DEMO-Q001",
    托管人: "002",
    深圳证券账户: "0300000001",
    深市托管单元: "300002",
    上海证券账户: "B300000001",
    沪市托管单元: "10002",
    联系人: "结算岗",
    联系电话: "021-00000000",
  });
  await attachAll(investor, "直销申购赎回业务协议或承诺函", "营业执照", "授权委托书", "经办人身份证明");
  await investor.submit();
  await decide(custodian, "特定投资者直销申赎报备", "会签");
  await decide(operator, "特定投资者直销申赎报备", "批准申请");
  expect(await pdfText((await operator.download("PDF")).bytes)).toMatch(
    /特定投资者直销申赎报备.*0300000001.*会签.*示例丙银行/,
  );
  await investor.open("ETF 与清单", "特定投资者");
  await expect(investor.row("159887", "0300000001", "B300000001")).toBeVisible();
});

test("a cross-market ETF goes from L to its certificate", async ({ as }) => {
  const manager = await as("manager");
  const custodian = await as("custodian");
  const operator = await as("operator");
  const stepOf = (clerk, title) =>
    clerk.page
      .getByRole("region", { name: "办理进度" })
      .getByRole("row")
      .filter({ has: clerk.page.getByRole("cell", { name: new RegExp(`^${title}`) }) });
  async function timeline(clerk) {
    await clerk.open("ETF 发售");
    await clerk.page.getByRole("link", { name: "159890" }).click();
  }
  async function file(title, fill = async () => {}, clerk = manager) {
    await timeline(clerk);
    await clerk.press("办理", stepOf(clerk, title));
    await fill();
    await clerk.submit();
    await expect(clerk.page.getByRole("heading", { level: 1 })).toContainText("待审核");
    await decide(operator, title, "批准申请");
  }
  async function confirm(title) {
    await timeline(manager);
    await manager.press("确认", stepOf(manager, title));
    await manager.submit();
    await expect(stepOf(manager, title)).toContainText("已完成");
  }
  const sample = (kind) => `examples/uploads/etf-${kind}.csv`;

  await decide(custodian, "网上发售认购资金划款申请", "会签");
  await decide(operator, "网上发售认购资金划款申请", "批准申请");
  await file(
    "开立 ETF 证券账户",
    async () => {
      await custodian.fill({ 联系人: "托管部", 联系电话: "0755-00000000" });
      await attachAll(custodian, "证券账户开立申请表（机构）", "证监会核准募集的批复");
    },
    custodian,
  );
  await file("申请沪市组合证券申请书号");
  await file("沪深账户同一性检查", () => manager.attach(sample("identities"), "深圳上海账户信息文件"));

  await operator.advanceTo("2026-09-30 10:00");
  await file("认购组合证券冻结与调入认购专户", async () => {
    await manager.attach(sample("deposits"), "深市调入认购专户数据（TZQDK）");
    await manager.attach(sample("freezes"), "沪市证券冻结数据（rgdj）");
    await attachAll(manager, "证监会核准募集的批复", "营业执照", "法定代表人证明书", "指定印鉴授权委托书");
  });
  await expect(operator.page.getByRole("main")).toContainText("划入专户 1 条，冻结 1 条，有瑕疵而未处理 1 条");

  await operator.advanceTo("2026-10-09 10:00");
  await confirm("确认冻结与调账结果");
  await file("网上发售末日确认比例通知书", () => manager.fill({ 确认比例: "1" }));
  await file("网上认购资金利息折份额登记申请");
  await file("提交基金登记材料", () =>
    attachAll(
      manager,
      "证监会核准募集的批复",
      "招募说明书",
      "基金合同",
      "已签署的登记结算服务协议",
      "营业执照",
      "法定代表人证明书",
    ),
  );
  await confirm("确认利息转份额名册");
  await file("ETF 证券账户及托管单元申报");
  await timeline(manager);
  await manager.page.getByRole("tab", { name: "gpgh 过户草稿" }).click();
  await expect(manager.row("100100001")).toBeVisible();
  const draft = await manager.download("DBF");
  await file("认购组合证券过户申请", async () => {
    await manager.attach(textFile(draft.name, draft.bytes), "沪市过户数据（gpgh）");
    await manager.attach(sample("shenzhen-transfers"), "深市过户数据（TZQDK）");
    await manager.fill({ 基金成立日: "2026-10-09" });
  });

  await operator.advanceTo("2026-10-12 10:00");
  await confirm("确认过户结果");
  await file("网下发售份额登记申请", () => manager.attach(sample("offline-shares"), "网下份额登记数据（RG）"));
  await confirm("确认登记申报明细清单");
  await file("ETF 发售登记申请", async () => {
    await manager.fill({ 验资确认的总份额: "1,125,029" });
    await attachAll(manager, "验资报告");
  });
  await manager.open("证明文件");
  const { name, bytes } = await manager.download("PDF", manager.row("ETF 份额登记证明"));
  expect(await pdfText(bytes)).toMatch(/总份额：1,125,029.*示例客户一800,029/);
  await operator.open("证明文件");
  await operator.page.getByRole("searchbox", { name: "搜索" }).last().fill(/ZM\d+/.exec(name)[0]);
  await operator.page.keyboard.press("Enter");
  await expect(operator.page.getByRole("main")).toContainText("共 1 条");
});
