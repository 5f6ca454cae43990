import { expect, test } from "vitest";
import { keysOf } from "@/lib/collections";
import { a1, z1 } from "@/test/base-market";
import { cashComponent, component, ETFS, openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";

const item = (fund, kind, direction, amount, more = {}) => ({
  fund,
  participant: "A",
  kind,
  direction,
  amount,
  ...more,
});
const statuses = async (m) => (await m.rows("m", "manager.etfAgency.list")).map(({ status }) => status);
const draftOf = async (m) =>
  (await m.rows("m", "manager.etfAgency.draft")).map(({ kind, direction, amount }) => `${kind} ${direction} ${amount}`);
const tasksOf = async (m) =>
  (await m.manager("today")).tasks.filter(({ page }) => JSON.stringify(page).includes("etf-agency"));

test("collections come first, in their order, each kind summed over the participant's ETFs", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  const other = await m.addEtf("cross_bond");
  await m.payIn("SZC-A", "150");
  await m.payIn("SZC-B", "5");
  const rows = [
    item(fund, "EFTB", "pay", "80"),
    item(fund, "EFTB", "collect", "50"),
    item(fund, "EFXC", "collect", "30"),
    item(other, "EFXC", "collect", "30"),
    item(fund, "SGXZ", "collect", "100"),
    item(fund, "EFXC", "collect", "5", { participant: "B" }),
    item(fund, "EFXC", "pay", "75"),
    item(fund, "SHXZ", "pay", "1"),
    item(other, "SHXZ", "pay", "1"),
  ];
  await m.manager("etfAgency.submit", { rows });
  expect((await m.dbf("m", "manager.dayFiles.GLRFK")).map((row) => row.FKCWDH)).toEqual(rows.map(() => "0000"));
  await m.at("09-30 16:00");
  expect((await statuses(m)).join(" ")).toBe("settled settled failed failed settled settled settled failed failed");
  expect([await m.cash("SZC-A"), await m.cash(`B001${fund}`)]).toEqual(["155.00", "0.00"]);
  expect(await m.rows("b", "broker.etfAgency.list")).toHaveLength(1);
});

test("each type of fund sends only its own kinds", async () => {
  const { m } = await openEtfMarket();
  const accepted = {};
  for (const type of keysOf(ETFS)) {
    const fund = await m.addEtf(type);
    const kinds = ["SGXZ", "SHXZ", "EFXC", "EFTB", "EFSY"];
    const rows = kinds.map((kind) => item(fund, kind, kind === "SGXZ" ? "collect" : "pay", "1"));
    const { problems } = await refusal(m.manager("etfAgency.submit", { rows }));
    expect(problems.every(({ code }) => code === "WRONG_PRODUCT")).toBe(true);
    accepted[type] = kinds.filter((_, index) => !problems.some(({ row }) => row === index + 1)).join(" ");
  }
  expect(accepted).toEqual({
    single_stock: "EFXC EFTB",
    single_bond: "SHXZ EFXC EFTB",
    cross_stock: "SGXZ SHXZ EFXC EFTB",
    cross_bond: "SHXZ EFXC EFTB",
    cross_border: "SHXZ EFXC EFTB",
    gold: "SHXZ EFXC EFTB",
    money: "EFSY",
  });
});

test("a row in the wrong direction, of no such order, or of a kind that its order lacks, refuses the file", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.pcf(fund);
  const orderNo = await m.etfOrder("creation", fund, "1000", { method: "cash" });
  const rows = [
    item(fund, "EFXC", "pay", "1"),
    item(fund, "SHXZ", "collect", "1"),
    item(fund, "EFXC", "pay", "1", { orderNo: "E1" }),
    item(fund, "SGXZ", "collect", "1000", { orderNo }),
    item(fund, "SHXZ", "pay", "1000", { orderNo }),
    item(fund, "EFXC", "pay", "1", { orderNo }),
  ];
  expect((await refusal(m.manager("etfAgency.submit", { rows }))).problems).toMatchObject([
    { row: 2, code: "CONTRADICTORY" },
    { row: 3, code: "NOT_FOUND" },
    { row: 4, code: "WRONG_PRODUCT" },
    { row: 5, code: "CONTRADICTORY" },
    { row: 6, code: "TOO_EARLY" },
  ]);
  expect(await statuses(m)).toEqual([]);
});

test("what failed can be sent again in any way, and what settled beside it cannot", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  const upload = async (...lines) =>
    outcomeOf(
      m.manager("etfAgency.upload", {
        fileId: await m.file("m", ["fund,participant,kind,direction,amount", ...lines].join("\n")),
      }),
    );
  const difference = `${fund},A,EFXC,collect,30`;
  const topUp = `${fund},A,EFTB,collect,80`;
  const other = `${fund},B,EFXC,collect,7`;
  await m.payIn("SZC-A", "100");
  await m.payIn("SZC-B", "100");
  await upload(difference, topUp);
  await m.at("09-29 11:00");
  await upload(other);
  await m.at("10-08 10:00");
  const whole = [item(fund, "EFXC", "collect", "30"), item(fund, "EFTB", "collect", "80")];
  expect([
    await upload(difference, topUp),
    await upload(other),
    await upload(difference, `${fund},A,EFTB,collect,70`),
    (await refusal(m.manager("etfAgency.submit", { rows: whole }))).problems,
    await upload(topUp),
  ]).toMatchObject([
    "FILE_ALREADY_SENT",
    "FILE_ALREADY_SENT",
    "ROWS_REFUSED",
    [{ row: 1, code: "DUPLICATE" }],
    "accepted",
  ]);
  await m.at("10-12 10:00");
  await m.payIn("SZC-A", "40");
  expect([
    await codeOf(m.manager("etfAgency.submit", { rows: whole })),
    await upload(topUp),
    await upload(topUp),
  ]).toEqual(["ROWS_REFUSED", "accepted", "FILE_ALREADY_SENT"]);
  // An equal payment on a later day is another payment.
  await m.manager("etfAgency.enter", whole[0]);
  await m.at("10-13 16:00");
  expect([await m.cash("SZC-A"), await m.cash("SZC-B")]).toEqual(["0.00", "93.00"]);
});

/** A creation of three units and a redemption of one, both settled, on the morning of 10-08. */
async function dealt() {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund);
  await m.give(z1, fund, "1000");
  await m.payIn("SZC-A", "3000");
  const creation = await m.etfOrder("creation", fund, "3000");
  const redemption = await m.etfOrder("redemption", fund);
  await m.at("10-08 10:00");
  const publish = (cashDifference) => m.pcf(fund, undefined, { previousDay: "2026-09-29", cashDifference });
  const send = (...row) => m.manager("etfAgency.enter", item(fund, ...row));
  return { m, fund, creation, redemption, publish, send };
}

test("the draft comes from the PCF valued on the order's day, goes out as GLRQS, and what failed is offered again", async () => {
  const { m, publish } = await dealt();
  await publish("-12.34");
  expect(await draftOf(m)).toEqual(["EFXC pay 37.02", "EFXC collect 12.34", "SHXZ pay 1000.00"]);
  const draft = await m.download("m", "manager.etfAgency.draft", { format: "dbf" });
  const fileId = await m.file("m", await draft.arrayBuffer(), "GLRQS.DBF");
  await m.manager("etfAgency.upload", { fileId });
  expect([await draftOf(m), await codeOf(m.manager("etfAgency.upload", { fileId }))]).toEqual([
    [],
    "FILE_ALREADY_SENT",
  ]);
  await m.at("10-09 16:00");
  expect([await draftOf(m), await codeOf(m.manager("etfAgency.sendDraft")), await tasksOf(m)]).toMatchObject([
    ["EFXC collect 12.34"],
    "TOO_LATE",
    [{ message: { en: "Send 1 agency payment on 2026-10-12." } }],
  ]);
});

test("the rest of a part payment stays in the draft, until it is sent or waived", async () => {
  const { m, redemption: orderNo, send } = await dealt();
  await send("SHXZ", "pay", "400", { orderNo });
  expect(await draftOf(m)).toEqual(["SHXZ pay 600.00"]);
  expect(await refusal(send("SHXZ", "pay", "600.01", { orderNo }))).toMatchObject({
    code: "DUPLICATE",
    message: { en: expect.stringContaining("Only 600.00 is left to pay") },
  });
  await send("SHXZ", "pay", "400", { orderNo });
  await send("EFTB", "pay", "150", { orderNo });
  expect(await draftOf(m)).toEqual(["SHXZ pay 50.00"]);
  const waive = () => outcomeOf(m.manager("etfAgency.waive", { orderNo, kind: "SHXZ", comment: "It fetched less" }));
  expect([await waive(), await draftOf(m), await waive()]).toEqual(["accepted", [], "NOT_FOUND"]);
});

test("a corrected cash difference drafts only the change, in whichever direction", async () => {
  const { m, fund, publish } = await dealt();
  await m.payIn("SZC-A", "100");
  await publish("10");
  await m.manager("etfAgency.sendDraft");
  await publish("12.5");
  expect(await draftOf(m)).toEqual(["EFXC collect 7.50", "EFXC pay 2.50"]);
  await m.at("10-12 10:00");
  await m.manager("etfAgency.stateCashDifference", { fund, tradeDate: "2026-09-29", cashDifference: "-1" });
  expect(await draftOf(m)).toEqual(["EFXC pay 33.00", "EFXC collect 11.00"]);
  await m.manager("etfAgency.sendDraft");
  await m.at("10-13 16:00");
  expect([await draftOf(m), await m.cash("SZC-A")]).toEqual([[], "1102.00"]);
});

test("where the PCF was missed, Today asks for the figure", async () => {
  const { m, fund } = await dealt();
  await m.manager("etfAgency.sendDraft");
  expect(await tasksOf(m)).toEqual([]);
  await m.at("10-09 10:00");
  expect([await tasksOf(m), await m.rows("m", "manager.etfAgency.cashDifferences")]).toMatchObject([
    [{ message: { en: expect.stringContaining("is valued on 2026-09-29") } }],
    [{ fund, tradeDate: "2026-09-29", orderCount: "2", cashDifference: null, basis: "missing" }],
  ]);
  const state = (tradeDate) =>
    outcomeOf(m.manager("etfAgency.stateCashDifference", { fund, tradeDate, cashDifference: "2" }));
  expect([await state("2026-09-30"), await state("2026-09-29"), await draftOf(m), await tasksOf(m)]).toMatchObject([
    "NOT_FOUND",
    "accepted",
    ["EFXC collect 6.00", "EFXC pay 2.00"],
    [{ message: { en: "Send 2 agency payments." } }],
  ]);
});

test("an item that names no order counts towards earlier orders, and not towards later ones", async () => {
  const { m, fund, publish, send } = await dealt();
  await m.payIn(`B001${fund}`, "5000");
  await publish("0");
  await send("SHXZ", "pay", "300");
  await send("SHXZ", "pay", "999", { participant: "B" });
  expect(await draftOf(m)).toEqual(["SHXZ pay 700.00"]);
  await send("SHXZ", "pay", "900");
  await m.at("10-08 10:30");
  await m.etfOrder("redemption", fund, "2000");
  await m.at("10-12 10:00");
  expect(await draftOf(m)).toEqual(["SHXZ pay 2000.00"]);
});

test("a netted order's cash difference is drafted, and its substitution is not", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.payIn("SZC-A", "1000");
  await m.pcf(fund, [cashComponent("1000", "000009")]);
  await m.etfOrder("creation", fund);
  await m.at("09-30 09:00");
  await m.pcf(fund, undefined, { previousDay: "2026-09-29", cashDifference: "3" });
  expect(await draftOf(m)).toEqual(["EFXC collect 3.00"]);
});

test("a cross-market cash difference is due on T+1, even for a redemption that settles that afternoon", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.pcf(fund);
  await m.give(z1, fund, "1000");
  await m.etfOrder("redemption", fund, "1000", { method: "cash" });
  await m.at("09-30 09:00");
  expect(await tasksOf(m)).toMatchObject([{ deadline: "2026-09-30 13:30:00" }]);
  await m.pcf(fund, undefined, { previousDay: "2026-09-29", cashDifference: "3" });
  expect([await draftOf(m), await tasksOf(m)]).toMatchObject([
    ["EFXC pay 3.00"],
    [{ deadline: "2026-09-30 13:30:00", urgent: false }],
  ]);
  await m.at("10-08 09:00");
  expect(await tasksOf(m)).toMatchObject([
    { urgent: true, message: { en: expect.stringContaining("due on 2026-09-30") } },
  ]);
});

test("a cross-market cash difference that is known early waits for the file of T+1", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.pcf(fund);
  await m.payIn("SZC-A", "1000");
  const orderNo = await m.etfOrder("creation", fund, "1000", { method: "cash" });
  await m.call("a", "broker.etfOrders.tick", { orderNo });
  await m.manager("etfAgency.stateCashDifference", { fund, tradeDate: "2026-09-29", cashDifference: "3" });
  expect(await draftOf(m)).toEqual([]);
  await m.at("09-29 13:30");
  expect(await draftOf(m)).toEqual(["EFXC collect 3.00"]);
});

test("what was collected for an order that then fails is drafted as a refund", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.openInKind(fund);
  await m.give(z1, "000001", "100");
  await m.payIn("SZC-A", "300");
  await m.at("10-09 07:00");
  await m.pcf(fund, [component("000001", "100"), cashComponent("300", "000009")]);
  await m.at("10-09 10:00");
  const orderNo = await m.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
  const send = (...row) => outcomeOf(m.manager("etfAgency.enter", item(fund, ...row, { orderNo })));
  await send("SGXZ", "collect", "300");
  await m.at("10-13 10:00");
  expect([await m.etfStatus(orderNo), await draftOf(m), await send("EFTB", "pay", "301")]).toEqual([
    ["failed"],
    ["EFTB pay 300.00"],
    "NOT_FOUND",
  ]);
  await m.manager("etfAgency.sendDraft");
  await m.at("10-14 16:00");
  expect([await draftOf(m), await m.cash("SZC-A")]).toEqual([[], "300.00"]);
});
