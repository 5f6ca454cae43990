import { describe, expect, test } from "vitest";
import { a1, a2, b1, SH, z1 } from "@/test/base-market";
import { doubtsOf, effectOf, factsOf } from "@/test/effects";
import { codeOf, openMarket, refusal } from "@/test/market";

const operatorEffect = (market, path, input) => effectOf(market, "operator", `operator.${path}`, input);

const operatorDoubts = async (market, path, input) => doubtsOf(await operatorEffect(market, path, input));

const STOCK = "600000";
const courtOrder = { account: a1, security: STOCK, quantity: "100", beneficiary: "示例法院" };

describe("cash", () => {
  test("a pay-in names the account's firm and kind, and holds whatever else is paid in meanwhile", async () => {
    const market = await openMarket();
    const payment = { account: "SHNG-B", amount: "5000000" };
    const effect = await operatorEffect(market, "cash.payIn", payment);
    expect(factsOf(effect)).toMatchObject({
      Organisation: "B 示例B",
      Kind: "Non-guaranteed cash account",
      "Balance afterwards": "5,000,000.00",
    });
    await market.payIn("SHNG-B", "1");
    await market.operator("cash.payIn", { ...payment, expectedEffect: effect.fingerprint });
    expect(await market.cash("SHNG-B")).toBe("5000001.00");
  });

  test("the same amount twice in a day is doubted, unless each has its own bank reference", async () => {
    const market = await openMarket();
    await market.payIn("OF-A", "1000");
    await market.operator("cash.payIn", { account: "OF-A", amount: "2000", bankReference: "B1" });
    const payIn = (input) => operatorDoubts(market, "cash.payIn", { account: "OF-A", ...input });
    expect(await payIn({ amount: "1000" })).toEqual([["ENTERED_BEFORE", "1000.00", "1000.00"]]);
    expect(await payIn({ amount: "1000", bankReference: "B2" })).toHaveLength(1);
    expect(await payIn({ amount: "2000" })).toHaveLength(1);
    expect(await payIn({ amount: "2000", bankReference: "B2" })).toEqual([]);
    expect(await operatorDoubts(market, "cash.payOut", { account: "OF-A", amount: "1000" })).toEqual([]);
    expect(await operatorDoubts(market, "openingCash.enter", { account: "OF-A", amount: "1000" })).toEqual([
      ["ENTERED_BEFORE", "1000.00", "1000.00"],
    ]);
    await market.at("09-30 10:00");
    expect(await payIn({ amount: "1000" })).toEqual([]);
  });

  test("one bank credit booked to two accounts is doubted, but not to a firm that cannot see the first", async () => {
    const market = await openMarket();
    const credit = { amount: "2000", bankReference: "B1" };
    await market.operator("cash.payIn", { account: "OF-A", ...credit });
    const { doubts } = await operatorEffect(market, "cash.payIn", { account: "OF-B", ...credit });
    expect(doubts.map(({ message }) => message.en)).toEqual([expect.stringContaining("booked to OF-A")]);
    expect((await effectOf(market, "b", "broker.cash.payIn", { account: "OF-B", ...credit })).doubts).toEqual([]);
  });

  test("an amount is held to a ceiling, and then to the account's own history", async () => {
    const market = await openMarket();
    const tooMuch = { account: "OF-A", amount: "20260929000001" };
    const aboveCeiling = [["UNUSUALLY_HIGH", "20260929000001.00", "10000000000.00"]];
    expect(await operatorDoubts(market, "cash.payIn", tooMuch)).toEqual(aboveCeiling);
    expect(await operatorDoubts(market, "openingCash.enter", tooMuch)).toEqual(aboveCeiling);
    for (const amount of ["100", "200", "300", "400", "500"]) await market.payIn("OF-A", amount);
    expect(await operatorDoubts(market, "cash.payIn", { account: "OF-A", amount: "2500" })).toEqual([]);
    const { doubts } = await operatorEffect(market, "cash.payIn", { account: "OF-A", amount: "5000" });
    expect(doubts).toMatchObject([{ comparedWith: "500.00", difference: { en: "4,500.00 more (+900.0%)" } }]);
  });

  test("opening cash twice in one batch is refused", async () => {
    const market = await openMarket();
    const row = { account: "OF-A", amount: "5" };
    const { problems } = await refusal(market.operator("openingCash.submit", { rows: [row, row] }));
    expect(problems).toMatchObject([{ code: "ALREADY_IMPORTED", row: 2 }]);
  });
});

describe("opening lots", () => {
  const lot = { account: a1, security: STOCK, quantity: "1000", registeredOn: "2026-01-05" };

  test("a lot twice in one file is doubted on its second line, and other lots of the holding are not", async () => {
    const market = await openMarket();
    const lines = ["1000,2026-01-05", "1000,2026-01-06", "300,2026-01-05", "1000,2026-01-05"];
    const csv = `account,security,quantity,registeredOn\n${lines.map((line) => `${a1},${STOCK},${line}\n`).join("")}`;
    const fileId = await market.file("operator", csv);
    expect((await market.operator("openingLots.preview", { fileId })).doubts).toMatchObject([
      { code: "ENTERED_BEFORE", figure: "1000", comparedWith: "1000", row: 5 },
    ]);
    expect(await codeOf(market.operator("openingLots.upload", { fileId, onDoubt: "refuse" }))).toBe("DOUBTFUL");
    expect(await market.holding(a1, STOCK)).toBe("0");
  });

  test("a lot entered again is refused, and doubted if its date was retyped, until the first is reversed", async () => {
    const market = await openMarket();
    expect((await market.operator("openingLots.enter", lot)).message.en).toContain(`${a1} · ${STOCK} · 2026-01-05`);
    expect(await codeOf(market.operator("openingLots.enter", lot))).toBe("ALREADY_IMPORTED");
    const redated = { ...lot, registeredOn: "2026-01-06" };
    expect(await operatorDoubts(market, "openingLots.enter", redated)).toEqual([["ENTERED_BEFORE", "1000", "1000"]]);
    await market.operator("openingLots.reverse", lot);
    expect(await operatorDoubts(market, "openingLots.enter", redated)).toEqual([]);
  });

  test("a date on which the register was closed, and a vast quantity, are doubted", async () => {
    const market = await openMarket();
    const slips = { ...lot, quantity: "1000000001", registeredOn: "2026-01-10" };
    expect(await operatorDoubts(market, "openingLots.enter", slips)).toEqual([
      ["UNUSUALLY_HIGH", "1000000001", "1000000000"],
      ["NOT_A_TRADING_DAY", "2026-01-10", "2026-01-12"],
    ]);
  });
});

describe("holds and transfers", () => {
  async function withHolding() {
    const market = await openMarket();
    await market.give(a1, STOCK, "1000");
    return market;
  }

  test("a court order entered twice is doubted however it is spelled, but not on another holding", async () => {
    const market = await withHolding();
    await market.give(a2, STOCK, "1000");
    const { holdNo } = await market.operator("holdings.freeze", { ...courtOrder, documentNo: "（2026）沪执 1 号" });
    const again = { ...courtOrder, documentNo: "(2026)沪执1号" };
    const effect = await operatorEffect(market, "holdings.freeze", again);
    expect(doubtsOf(effect)).toEqual([["ENTERED_BEFORE", "(2026)沪执1号", "（2026）沪执 1 号"]]);
    expect(effect.doubts[0].message.en).toContain(holdNo);
    expect(await operatorDoubts(market, "holdings.freeze", { ...again, account: a2 })).toEqual([]);
    expect(await operatorDoubts(market, "holdings.freeze", { ...again, documentNo: "(2026)沪执2号" })).toEqual([]);
  });

  test("a pledge contract filed twice is doubted", async () => {
    const market = await withHolding();
    const data = { ...courtOrder, documentNo: "ZY-1", evidence: await market.file("a", "paper") };
    await market.approved("a", "custody.pledge", data);
    const effect = await effectOf(market, "a", "common.applications.submit", { form: "custody.pledge", data });
    expect(doubtsOf(effect)).toEqual([["ENTERED_BEFORE", "ZY-1", "ZY-1"]]);
  });

  test("seizing all of a freeze shows how much and to whom, and refuses once that has changed", async () => {
    const market = await withHolding();
    const holdNo = await market.freeze(a1, STOCK, "800");
    const seizure = { holdNo, targetAccount: b1 };
    const effect = await operatorEffect(market, "holdings.seize", seizure);
    expect(factsOf(effect)).toMatchObject({
      Account: `${a1} 客户1`,
      Security: `${STOCK} 示例股份`,
      "Document no.": "示例执 1 号",
      Quantity: "800",
      "To account": `${b1} 客户3`,
      "To keeper": "B 示例B / 10002",
    });
    await market.operator("holdings.unfreeze", { holdNo, quantity: "100" });
    const confirmed = market.operator("holdings.seize", { ...seizure, expectedEffect: effect.fingerprint });
    expect(await codeOf(confirmed)).toBe("EFFECT_CHANGED");
    expect(await market.holding(b1, STOCK)).toBe("0");

    const unfreeze = (quantity) => operatorDoubts(market, "holdings.unfreeze", { holdNo, quantity });
    expect(await unfreeze("100")).toEqual([["ENTERED_BEFORE", "100", "100"]]);
    expect(await unfreeze("200")).toEqual([]);
  });

  test("a revocation refuses if the holdings that would leave have changed", async () => {
    const market = await withHolding();
    const { fingerprint } = await effectOf(market, "a", "broker.accounts.revoke", { account: a1 });
    await market.give(a1, SH, "5");
    const confirmed = market.call("a", "broker.accounts.revoke", { account: a1, expectedEffect: fingerprint });
    expect(await codeOf(confirmed)).toBe("EFFECT_CHANGED");
    expect(await market.rows("a", "broker.holdings.list")).toHaveLength(2);
  });

  test("a non-trade transfer does not name another firm's client, and is doubted when repeated", async () => {
    const market = await withHolding();
    const evidence = await market.file("a", "paper");
    const form = "custody.non_trade_transfer";
    const data = { cause: "divorce", account: a1, security: STOCK, quantity: "100", targetAccount: b1, evidence };
    const first = await effectOf(market, "a", "common.applications.submit", { form, data });
    expect(JSON.stringify(first)).not.toContain("客户3");
    expect(first.doubts).toEqual([]);
    await market.approved("a", form, data);
    expect(doubtsOf(await effectOf(market, "a", "common.applications.submit", { form, data }))).toEqual([
      ["ENTERED_BEFORE", "100", "100"],
    ]);
    const toItself = await refusal(market.apply("a", form, { ...data, targetAccount: a1 }));
    expect(toItself.message.en).toContain("to itself");
  });

  test("a seizure or a move to where the shares already are is refused, and a move made twice is doubted", async () => {
    const market = await withHolding();
    const holdNo = await market.freeze(a1, STOCK, "800");
    const seizure = await refusal(market.operator("holdings.seize", { holdNo, targetAccount: a1 }));
    expect(seizure.message.en).toContain("to itself");

    await market.operator("securities.create", { market: "SZ", code: "000001", name: "示例银行", product: "stock" });
    await market.give(z1, "000001", "600");
    const move = { account: z1, security: "000001", quantity: "200", targetSubAccount: "300002" };
    const inPlace = market.call("a", "broker.holdings.transfer", { ...move, targetSubAccount: "300001" });
    expect((await refusal(inPlace)).message.en).toContain("already on the unit 300001");
    await market.call("a", "broker.holdings.transfer", { ...move, onDoubt: "refuse" });
    const again = await effectOf(market, "a", "broker.holdings.transfer", move);
    expect(doubtsOf(again)).toEqual([["ENTERED_BEFORE", "200", "200"]]);
    expect(JSON.stringify(again)).not.toContain("示例B");
  });

  test("the cost of a restricted share is compared with the close", async () => {
    const market = await withHolding();
    const { holdNo } = await market.operator("holdings.restrict", { ...courtOrder, documentNo: "XS-1" });
    const lift = (cost) => operatorDoubts(market, "holdings.derestrict", { holdNo, cost });
    expect(await lift("25000")).toEqual([["UNUSUALLY_HIGH", "25000", "1000"]]);
    const close = { date: "2026-09-28", market: "SH", security: STOCK, closingPrice: "10.03" };
    await market.operator("closingPrices.enter", close);
    expect(await lift("250")).toEqual([["UNUSUALLY_HIGH", "250", "10.03"]]);
    expect(await lift("0")).toEqual([["UNUSUALLY_LOW", "0", "0.01"]]);
    expect(await lift("1")).toEqual([]);
  });
});

describe("accounts", () => {
  const SOUND = "11010519491231002X";
  const MISTYPED = "11010519491213002X";

  test("a wrong check digit and swapped columns are doubted by row, and still booked", async () => {
    const market = await openMarket();
    const rows = [
      { account: "A100000011", holderName: "甲", idNumber: SOUND },
      { account: "A100000012", holderName: "乙", idNumber: MISTYPED },
      { account: "A100000013", holderName: SOUND, idNumber: "欧阳示例" },
    ];
    expect((await effectOf(market, "a", "broker.accounts.submit", { rows })).doubts).toMatchObject([
      { code: "WRONG_CHECK_DIGIT", figure: "X", row: 2 },
      { code: "INCONSISTENT", field: "holderName", row: 3 },
    ]);
    await market.call("a", "broker.accounts.submit", { rows });
    expect(await market.rows("a", "broker.accounts.list", { account: "A100000012" })).toHaveLength(1);
  });

  test("an amendment shows each old value, even one that masking hides, and doubts a whole new holder", async () => {
    const market = await openMarket();
    const amendment = { account: a1, holderName: "客户1", idNumber: SOUND };
    await market.operator("accounts.amend", { ...amendment, investor: "Q", onDoubt: "refuse" });
    const effect = await operatorEffect(market, "accounts.amend", { ...amendment, idNumber: MISTYPED });
    expect(factsOf(effect)).toMatchObject({
      "Identity number": "1101**********002X → 1101**********002X (changed in the hidden part)",
      "Qualified investor": "Q 示例Q → (none)",
    });
    expect(effect.doubts).toMatchObject([{ code: "WRONG_CHECK_DIGIT" }]);
    const stranger = { account: a1, holderName: "客户2", idNumber: "DEMO-2" };
    expect(await operatorDoubts(market, "accounts.amend", stranger)).toEqual([
      ["INCONSISTENT", "客户2 D****2", "客户1 1101**********002X"],
    ]);
  });
});

describe("reference data", () => {
  const fee = { fee: "handlingFee", market: "SH", product: "stock", channel: "standard", effectiveFrom: "2026-10-08" };

  test("a fee rate is shown beside, and compared with, the one that it replaces", async () => {
    const market = await openMarket();
    const ordinary = await operatorEffect(market, "feeRates.set", { ...fee, rate: "0.00003" });
    expect(factsOf(ordinary).Rate).toBe("0.0000341 → 0.00003");
    expect(ordinary.doubts).toEqual([]);

    const set = (input) => operatorDoubts(market, "feeRates.set", { ...fee, ...input });
    expect(await set({ rate: "0.00341" })).toEqual([["FAR_FROM_REFERENCE", "0.00341", "0.0000341"]]);
    expect(await set({ rate: "0.00000341", channel: "repurchase" })).toEqual([
      ["FAR_FROM_REFERENCE", "0.00000341", "0.0000341"],
    ]);
    expect(await set({ fee: "transferFee", product: "fund", rate: "0.001" })).toEqual([
      ["UNUSUALLY_HIGH", "0.001", "0.0003"],
    ]);
    expect(await set({ product: "bond", rate: "0.000001", cap: "10000" })).toEqual([
      ["FAR_FROM_REFERENCE", "10000.00", "100.00"],
    ]);
    expect(await set({ rate: "0.00003", cap: "0.05" })).toEqual([["UNUSUALLY_LOW", "0.05", "1.00"]]);
    expect(await set({ rate: "0.00003", effectiveFrom: "2027-10-08" })).toEqual([
      ["FAR_FROM_REFERENCE", "2027-10-08", "2026-09-29"],
    ]);
  });

  test("a unit's new participant is shown beside its old one", async () => {
    const market = await openMarket();
    const change = { market: "SH", unit: "10001", organisation: "A", participant: "C", effectiveFrom: "2027-10-08" };
    const effect = await operatorEffect(market, "tradingUnits.set", change);
    expect(factsOf(effect)["Settlement participant"]).toBe("A 示例A → C 示例C");
    expect(doubtsOf(effect)).toEqual([["FAR_FROM_REFERENCE", "2027-10-08", "2026-09-29"]]);
  });

  test("a bond left at a face value of 1, and a name that is taken, are doubted", async () => {
    const market = await openMarket();
    const bond = { market: "SH", code: "019001", name: "示例国债", product: "bond" };
    expect(await operatorDoubts(market, "securities.create", bond)).toEqual([["FAR_FROM_REFERENCE", "1.00", "100.00"]]);
    await market.operator("securities.create", { ...bond, parValue: "100", onDoubt: "refuse" });
    const taken = [["ENTERED_BEFORE", "示例国债", "示例国债"]];
    expect(await operatorDoubts(market, "securities.enter", { ...bond, code: "019002", parValue: "100" })).toEqual(
      taken,
    );
    expect(await operatorDoubts(market, "securities.rename", { market: "SH", code: STOCK, name: "示例国债" })).toEqual(
      taken,
    );
  });
});
