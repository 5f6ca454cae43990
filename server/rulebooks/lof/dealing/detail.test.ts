import { expect, test } from "vitest";
import { a1 } from "@/test/base-market";
import { outcomeOf } from "@/test/market";
import { close, confirmDay, onOffer, subscribe } from "@/test/offering-lof";

test("an order's page offers its second confirmation only while one would be taken", async () => {
  const m = await onOffer();
  await m.at("10-09 10:00");
  const orderNo = await subscribe(m, a1, "1010");
  await m.at("10-12 10:00");
  await confirmDay(m, "10-09");
  await close(m, "10-13");
  const offeredAndTaken = async () => {
    const { status, allottable } = await m.manager("orders.get", { orderNo });
    return [status, allottable, await outcomeOf(m.manager("offerings.enter", { orderNo, result: "confirm" }))];
  };
  await m.at("10-13 11:59");
  expect(await offeredAndTaken()).toEqual(["subscribed", true, "accepted"]);
  await m.at("10-13 12:00");
  expect(await offeredAndTaken()).toEqual(["subscribed", false, "TOO_LATE"]);
});
