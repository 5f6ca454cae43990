import { expect, test } from "vitest";
import { a1, fd, SH, SZ } from "@/test/base-market";
import { codeOf, openMarket, refusal } from "@/test/market";

const lot = (account, quantity) => ({ account, security: SH, quantity, registeredOn: "2025-01-06" });

test("a file of lots is refused while they stand, and taken again once they are reversed", async () => {
  const m = await openMarket();
  const fileId = await m.file(
    "operator",
    `account,security,quantity,registeredOn\n${a1},${SH},1000,2025-01-06\n${fd},${SH},500,2025-01-06`,
  );
  const upload = () => m.operator("openingLots.upload", { fileId });
  await upload();
  const { code, message } = await refusal(upload());
  expect([code, message.en]).toEqual(["FILE_ALREADY_SENT", expect.not.stringContaining("reference")]);

  await m.operator("openingLots.reverse", lot(a1, "1000"));
  expect((await refusal(upload())).problems).toMatchObject([{ row: 3, code: "ALREADY_IMPORTED" }]);
  await m.operator("openingLots.reverse", lot(fd, "500"));
  expect(await m.operator("openingLots.preview", { fileId })).toMatchObject({ problemCount: 0 });
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
  expect([await m.holding(a1, SH), await m.holding(fd, SH)]).toEqual(["1000", "500"]);
});

test("a lot is reversed only as far as no order rests on it", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, shares: "600" });
  const { code, message } = await refusal(m.operator("openingLots.reverse", lot(a1, "401")));
  expect([code, message.en]).toEqual(["BUSINESS_PENDING", expect.stringContaining(orderNo)]);
  await m.operator("openingLots.reverse", lot(a1, "400"));
  await m.call("a", "broker.orders.cancel", { orderNo });
  await m.operator("openingLots.reverse", lot(a1, "600"));
  expect(await m.holding(a1, SH)).toBe("0");
});

test("an imported lot is an open-fund account's first use, and a lot of the other market is still taken", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.give(fd, SZ, "1000");
  expect(await codeOf(m.order("d", "distributor", { fund: SZ, account: fd, amount: "1000" }))).toBe("WRONG_REGISTER");
});
