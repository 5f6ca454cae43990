import { expect, test } from "vitest";
import { a1, distributors, SH, SZ, z1 } from "@/test/base-market";
import { ETFS } from "@/test/etf-market";
import { codeOf, fundFiling, offeringTerms, outcomeOf, refusal } from "@/test/market";
import { openOfferingMarket } from "@/test/offering-market";

const ETF = ETFS.single_stock;
const SUB_SHARE = "502001";
const FREE = "502009";

const structure = (aCode, bCode) => ({ fund: SH, aCode, aName: "示例A", bCode, bName: "示例B" });
const fund = (market, code) => ({ market, code, name: "示例", product: "fund" });

/** M has two LOFs and an ETF. D is made a second manager. */
async function openWithRival() {
  const m = await openOfferingMarket();
  await m.addEtf("single_stock");
  await m.operator("organisations.update", {
    code: "D",
    name: "示例D",
    roles: ["distributor", "manager"],
    active: true,
  });
  await m.operator("fundParticipants.set", { organisation: "D", agreementSignedOn: "2020-01-06" });
  const fileLof = (market, code, more = {}) => m.apply("d", "lof.setup", fundFiling({ market, code, ...more }));
  return { m, fileLof };
}

test("no path makes a fund on the code of a LOF, an ETF or a sub-share, in either market", async () => {
  const { m, fileLof } = await openWithRival();
  await m.approved("m", "lof.structure", structure(SUB_SHARE, "502002"));
  await m.setUpFund({});
  const paths = {
    "LOF in Shanghai": (code) => fileLof("SH", code),
    "LOF in Shenzhen": (code) => fileLof("SZ", code),
    "LOF offering": (code) => fileLof("SZ", code, offeringTerms),
    "A share": (code) => m.apply("m", "lof.structure", { ...structure(code, FREE), fund: "501999" }),
    "B share": (code) => m.apply("m", "lof.structure", { ...structure(FREE, code), fund: "501999" }),
    "established ETF": (code) => m.addEtf("gold", { code }),
    "ETF offering": (code) => m.offer("gold", { code }),
    "operator in Shanghai": (code) => m.operator("securities.create", fund("SH", code)),
    "operator in Shenzhen": (code) => m.operator("securities.create", fund("SZ", code)),
    "operator's row": (code) => m.operator("securities.enter", fund("SH", code)),
  };
  for (const [path, make] of Object.entries(paths)) {
    for (const code of [SH, SZ, ETF, SUB_SHARE]) {
      expect([path, code, await outcomeOf(make(code))]).toEqual([path, code, "DUPLICATE"]);
    }
  }
  expect(await codeOf(m.admitMoneyEtf(undefined, { code: SZ }))).toBe("DUPLICATE");
  expect(await m.rows("d", "manager.funds.list")).toEqual([]);
});

test("a refusal blames the field, and says no more than the list of securities", async () => {
  const { m, fileLof } = await openWithRival();
  expect(await refusal(fileLof("SH", ETF))).toMatchObject({
    field: "code",
    message: { en: `Shenzhen already has a security with the code ${ETF} (fund). Use another code.` },
  });
  expect((await refusal(m.apply("m", "lof.structure", structure(FREE, FREE)))).field).toBe("bCode");
  const rights = { rightCode: SH, price: "5", exerciseUntil: "2026-10-16" };
  expect(await refusal(m.announce("rights", "10-09", "0.3", rights))).toMatchObject({
    code: "DUPLICATE",
    field: "rightCode",
  });
});

test("a file cannot add one fund code to both markets, though a stock may share a fund's code in the other", async () => {
  const { m } = await openWithRival();
  const rows = [fund("SH", FREE), fund("SZ", FREE), { ...fund("SH", ETF), product: "stock" }];
  expect((await refusal(m.operator("securities.submit", { rows }))).problems).toMatchObject([
    { row: 2, code: "DUPLICATE" },
  ]);
});

test("only the operator's unowned fund in the same market is adopted, and only once", async () => {
  const { m, fileLof } = await openWithRival();
  await m.operator("securities.submit", { rows: [fund("SH", FREE), { ...fund("SH", "019001"), product: "bond" }] });
  await m.give(a1, FREE, "5");
  expect([
    await outcomeOf(fileLof("SH", "600000")),
    await outcomeOf(fileLof("SH", "019001")),
    await outcomeOf(fileLof("SZ", FREE)),
  ]).toEqual(["DUPLICATE", "DUPLICATE", "DUPLICATE"]);
  await m.operator("applications.approve", { id: (await fileLof("SH", FREE)).id });
  expect(await m.rows("d", "manager.funds.holders")).toMatchObject([{ fund: FREE, shares: "5" }]);
  expect(await codeOf(m.setUpFund({ code: FREE }))).toBe("DUPLICATE");
});

test("of two applications pending on one code, the first approved has it", async () => {
  const { m, fileLof } = await openWithRival();
  const pending = await fileLof("SZ", ETFS.gold, { distributors });
  await m.addEtf("gold");
  await m.give(z1, ETFS.gold, "100");
  expect(await codeOf(m.operator("applications.approve", { id: pending.id }))).toBe("DUPLICATE");
  expect(await m.rows("d", "manager.funds.holders")).toEqual([]);
});

test("a product that has ended keeps its code, and so does an ETF that is only on offer", async () => {
  const { m, fileLof } = await openWithRival();
  await m.offer("gold", { code: ETFS.gold });
  await m.approvedWith("m", "etf.exit", { fund: ETF }, ["announcement"]);
  await m.manager("funds.setStatus", { fund: SZ, status: "stopped", effectiveFrom: "2026-09-30" });
  await m.at("09-30 10:00");
  await m.approvedWith("m", "lof.termination", { fund: SZ, reason: "清盘" }, ["announcement"]);
  for (const code of [ETF, ETFS.gold, SZ]) {
    expect([code, await outcomeOf(fileLof("SZ", code))]).toEqual([code, "DUPLICATE"]);
  }
});
