import { call, expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

/** Files a form with a paper for each of `documents`, and has it approved. */
async function approved(applicant, operator, form, data, documents) {
  const { result: paper } = await call(applicant, "common.files.store", { name: "paper.txt", content: btoa("paper") });
  const papers = Object.fromEntries(documents.map((name) => [name, paper.fileId]));
  const { result } = await call(applicant, "common.applications.submit", { form, data: { ...data, ...papers } });
  await call(operator, "operator.applications.approve", { id: result.id });
}

test("the operator sets the deposit rate", async ({ as }) => {
  const operator = await as("operator");
  await operator.open("证券、日历与费率", "活期利率");
  await operator.press("设置活期存款利率");
  await operator.fill({ 生效日期: "2026-09-29", 年利率: "0.0035" });
  await operator.submit();
  await expect(operator.row("2026-09-29", "0.0035")).toBeVisible();
});

test("the operator suspends a fund, whose page says why until it is resumed", async ({ as }) => {
  const operator = await as("operator");
  await operator.open("基金");
  await operator.press("暂停", operator.row("169888"));
  await operator.fill({ 原因: "净值存疑" });
  await operator.submit();
  await operator.row("169888", "停止交易").getByRole("link").click();
  const banner = operator.page.locator("main").getByRole("alert");
  await expect(banner).toContainText("原因：净值存疑");

  await operator.press("解除暂停");
  await operator.submit();
  await expect(banner).toHaveCount(0);
  await expect(operator.page.getByRole("region", { name: "运营方暂停记录" })).toContainText("净值存疑");
});

test("the operator corrects a dividend whose holders are recorded", async ({ as }) => {
  const operator = await as("operator");
  await call(operator, "operator.corporateActions.announce", {
    market: "SH",
    security: "601000",
    kind: "cash_dividend",
    recordDate: "2026-09-29",
    perShare: "0.35",
  });
  await operator.advanceTo("2026-09-29 18:00");
  await operator.open("权益分派");
  await operator.press("更正", operator.row("601000"));
  await operator.fill({ "每股（张）所得": "0.36" });
  await expect(operator.dialog).toContainText(/262,500\.00.*270,000\.00/);
  await operator.submit();
  await operator.row("601000", "0.36").getByRole("link").click();
  await expect(operator.row("B300000001", "180,000.00")).toBeVisible();
});

test("a manager follows its task, and sends a conversion's adjustments as they are worked out", async ({ as }) => {
  const operator = await as("operator");
  const manager = await as("manager");
  const fund = "501888";
  const papers = ["businessLicence", "announcement", "authorisation", "contactIdentity"];
  await approved(manager, operator, "lof.conversion", { fund, baseDay: "2026-10-09" }, papers);
  const rules = [{ security: fund, method: "scale", ratio: "1.1" }];
  await approved(manager, operator, "lof.conversion_rules", { fund, rules }, ["changeForm"]);
  await call(operator, "operator.day.advanceClock", { to: "2026-10-09 10:00" });

  await manager.startAfresh();
  await manager.page.getByRole("link", { name: /501888.*场外/ }).click();
  await expect(manager.row("990000000002", "41,239.85", "4,123.99")).toBeVisible();
  await manager.press("按比例发送场外调整");
  await expect(manager.dialog).toContainText("4,123.99");
  await manager.submit();
  await expect(manager.row("990000000002")).toHaveCount(0);
  await expect(manager.page.getByRole("button", { name: "按比例发送场外调整" })).toHaveCount(0);
  await manager.open("基金", "持有人名册");
  await expect(manager.row("990000000002", "45,363.84")).toBeVisible();
});
