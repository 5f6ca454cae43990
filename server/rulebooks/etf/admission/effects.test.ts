import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { awaitingChecker, factsOf, tableOf } from "@/test/effects";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf } from "@/test/market";
import { CODE, openOfferingMarket } from "@/test/offering-market";
import { previewedDoubts, previewOf } from "@/test/offering-previews";

const CLOSED = "the exchanges are closed on that day";
const TWICE = "this may be the same one, entered twice";

test("a set-up names its fund to the custodian, and an exit shows and binds the shares that it cancels", async () => {
  const market = await openOfferingMarket();
  expect(await previewedDoubts(market, (preview) => preview.addEtf("gold"))).toEqual([]);
  expect(await previewedDoubts(market, (preview) => preview.addEtf("gold", { registrationDay: "2026-09-20" }))).toEqual(
    [["registrationDay", "2026-09-20", "2026-09-21", CLOSED]],
  );
  const data = { code: CODE, name: "示例黄金基金", shortName: "示例黄金", kind: "gold", custodian: "C" };
  const { id } = await market.apply("m", "etf.setup", { ...data, registrationDay: "2025-01-06" });
  const cosign = (through) => through.call("c", "common.applications.cosign", { id });
  expect(factsOf(await previewOf(market, cosign))).toMatchObject({
    Fund: `${CODE} 示例黄金`,
    Manager: "示例M",
    "Cash or securities moved": "None",
    "Cash accounts to open": `B001${CODE}, B002${CODE}`,
  });
  await cosign(market);
  await market.operator("applications.approve", { id });

  await market.give(z1, CODE, "3000");
  const exit = { fund: CODE, ...(await market.papers("m", "announcement")) };
  const applyToExit = (through) => through.apply("m", "etf.exit", exit);
  expect(factsOf(await previewOf(market, applyToExit))["Shares to cancel"]).toBe("3,000");
  const approve = await awaitingChecker(market, "m", applyToExit);
  await market.give(z2, CODE, "1");
  expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
  expect(await market.rows("m", "common.applications.list", { form: "etf.exit" })).toEqual([]);
});

test("agents and investors are doubted for their first day, for a repeat, and for an identity number", async () => {
  const { m: market, fund } = await openEtfMarket("cross_stock");
  const admission = (effectiveFrom) => (preview) =>
    preview.approvedWith("a", "etf.agent_admission", { effectiveFrom }, ["applicationLetter", "testReport"]);
  expect(await previewedDoubts(market, admission("2026-10-09"))).toEqual([]);
  expect(await previewedDoubts(market, admission("2026-10-11"))).toEqual([
    ["effectiveFrom", "2026-10-11", "2026-10-12", CLOSED],
  ]);
  expect(await previewedDoubts(market, admission("2027-10-12"))).toEqual([
    ["effectiveFrom", "2027-10-12", "2026-09-29", "378 days later, where up to 183 is usual"],
  ]);

  await market.openInKind(fund);
  const { facts, doubts } = await previewOf(market, admission("2026-10-12"));
  expect([facts, doubts]).toMatchObject([
    [{ was: { en: "2026-10-09" }, value: { en: "2026-10-12" } }],
    [{ code: "ENTERED_BEFORE" }],
  ]);
  const data = { fund, effectiveFrom: "2026-10-12", rows: [{ participant: "A" }] };
  const addAgain = (preview) => preview.approvedWith("m", "etf.add_agent", data, ["applicationLetter"]);
  expect(await previewedDoubts(market, addAgain)).toEqual([["participant", "2026-10-12", "2026-10-09", TWICE, 1]]);
  expect(tableOf(await previewOf(market, addAgain), "Agent brokers").rows).toEqual([
    { broker: "示例A", effectiveFrom: "2026-10-09" },
  ]);

  const filing = await market.specificInvestorFiling(fund);
  const investorDoubts = (more) =>
    previewedDoubts(market, (preview) => preview.apply("q", "etf.specific_investor", { ...filing, ...more }));
  expect(await investorDoubts({})).toEqual([]);
  expect(await investorDoubts({ effectiveFrom: "2026-09-09" })).toEqual([
    ["effectiveFrom", "2026-09-09", "2026-09-29", "20 days earlier"],
  ]);
  await market.sql("update accounts set id_number = '110105194912310021' where id_number = 'DEMO-4'");
  expect(await investorDoubts({ idNumber: "110105194912310021" })).toEqual([
    ["idNumber", "1", "X", "at least one character is mistyped"],
  ]);
});

test("the panel's scores and the decision name the fund and the vote, and a stray score is doubted", async () => {
  const market = await openOfferingMarket();
  expect(await previewedDoubts(market, (preview) => preview.admitMoneyEtf())).toEqual([]);
  expect(await previewedDoubts(market, (preview) => preview.admitMoneyEtf(undefined, { experienceYears: 30 }))).toEqual(
    [["experienceYears", "30", "23", "7 more (+30.4%)"]],
  );
  // A panel of none is refused, which leaves the admission waiting for its scores.
  await codeOf(market.admitMoneyEtf([]));
  const [{ id }] = await market.rows("operator", "operator.etfOfferings.admissions");
  const usual = { feasibility: 18, law: 28, risk: 25, technology: 15 };
  const scoring = (rows) => (through) => through.operator("etfOfferings.recordPanel", { id, rows });

  const panel = [usual, usual, usual, usual, { ...usual, law: 18 }];
  const effect = await previewOf(market, scoring(panel));
  const vote = { "Members in favour": "4 / 5", "Members' totals": "86, 86, 86, 86, 76", Manager: "示例M" };
  expect([effect.subject.en, factsOf(effect), effect.doubts]).toMatchObject([
    `${CODE} 示例货币`,
    { ...vote, Status: "Passed the first review → Carried by the panel" },
    [],
  ]);
  expect(await previewedDoubts(market, scoring(panel.with(1, { ...usual, law: 2 })))).toEqual([
    ["law", "2", "28", "26 less (-92.9%)", 2],
  ]);
  expect(await previewedDoubts(market, scoring(panel.map((row) => ({ ...row, technology: 0 }))))).toEqual(
    [1, 2, 3, 4, 5].map((row) => ["technology", "0", "20", "20 less (-100.0%)", row]),
  );

  await scoring(panel)(market);
  const decide = (through) => through.operator("etfOfferings.decideAdmission", { id, result: "approved" });
  expect(factsOf(await previewOf(market, decide))).toMatchObject({
    ...vote,
    Status: "Carried by the panel → Admitted",
  });
  expect((await decide(market)).message.en).toContain(`${CODE} 示例货币`);
});
