import { expect, test } from "vitest";
import { codeOf, openMarket } from "@/test/market";

const FORM = "block.cash_account";

test("a draft is private; once submitted it is returned, corrected, and takes effect on approval", async () => {
  const m = await openMarket();
  const data = await m.cashAccountApplication();
  const { id } = await m.call("q", "common.applications.saveDraft", {
    form: FORM,
    data: { contactName: "结算岗", businessLicence: data.businessLicence },
  });
  expect(await codeOf(m.call("operator", "common.applications.get", { id }))).toBe("NOT_FOUND");

  const submit = (changes) =>
    m.call("q", "common.applications.submit", { id, form: FORM, data: { ...data, ...changes } });
  await submit({});
  expect([
    await codeOf(submit({})),
    await codeOf(m.call("q", "common.applications.return", { id, comment: "x" })),
  ]).toEqual(["WRONG_STATUS", "WRONG_STATUS"]);
  await m.call("operator", "common.applications.return", { id, comment: "执照已过期" });
  expect(await m.inbox("q")).toContain("执照已过期");
  expect(await codeOf(m.operator("applications.approve", { id }))).toBe("WRONG_STATUS");

  await submit({ businessLicence: await m.file("q", "current", "新执照.pdf") });
  const paper = await m.download("operator", "common.applications.attachment", {
    input: JSON.stringify({ id, document: "businessLicence" }),
  });
  expect([await paper.text(), paper.headers.get("content-type")]).toEqual(["current", "application/octet-stream"]);
  expect(await m.rows("q", "investor.cash.accounts")).toEqual([]);
  await m.operator("applications.approve", { id });
  expect(await m.rows("q", "investor.cash.accounts")).toMatchObject([{ account: "SHNG-Q", balance: "0.00" }]);
  expect((await m.call("q", "common.applications.get", { id })).events.map(({ action }) => action)).toEqual([
    "create",
    "submit",
    "return",
    "submit",
    "approve",
  ]);
});

test("one that is rejected or withdrawn has no effect, and stays ended", async () => {
  const m = await openMarket();
  const data = await m.cashAccountApplication();
  const rejected = await m.apply("q", FORM, data);
  const withdrawn = await m.apply("q", FORM, data);
  await m.operator("applications.reject", { id: rejected.id, comment: "不符" });
  await m.call("q", "common.applications.withdraw", { id: withdrawn.id });
  for (const { id } of [rejected, withdrawn])
    expect(await codeOf(m.operator("applications.approve", { id }))).toBe("WRONG_STATUS");
  expect(await m.rows("q", "investor.cash.accounts")).toEqual([]);
});

test("one that can no longer take effect is refused at approval, and stays under review", async () => {
  const m = await openMarket();
  const { id } = await m.apply("q", FORM, await m.cashAccountApplication());
  await m.admitInvestor();
  expect(await codeOf(m.operator("applications.approve", { id }))).toBe("DUPLICATE");
  expect(await m.call("q", "common.applications.get", { id })).toMatchObject({ status: "submitted" });
});

test("a firm files only its role's forms, with its own files", async () => {
  const m = await openMarket();
  const data = await m.cashAccountApplication();
  expect(await codeOf(m.apply("b", FORM, data))).toBe("UNKNOWN_FORM");
  expect(
    await codeOf(
      m.apply("d", "custody.open_account", { kind: "sh_reserve", contact: "x", businessLicence: data.businessLicence }),
    ),
  ).toBe("NOT_FOUND");
  await m.approved("d", "custody.open_account", {
    kind: "sh_reserve",
    contact: "x",
    businessLicence: await m.file("d", "licence"),
  });
  expect(await m.cash("SHA-D")).toBe("0.00");
});

test("a firm that returned an application does not see the draft made for another", async () => {
  const m = await openMarket();
  const form = "block.settlement_agent";
  const data = { agent: "A", exchangeProof: await m.file("q", "proof") };
  const { id } = await m.apply("q", form, data);
  await m.call("a", "common.applications.return", { id, comment: "不代理" });
  await m.call("q", "common.applications.saveDraft", { id, form, data: { ...data, agent: "B" } });
  expect(await codeOf(m.call("a", "common.applications.get", { id }))).toBe("NOT_FOUND");
});
