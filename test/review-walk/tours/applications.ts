import { openMarket } from "../../market";
import { underReview } from "../walker";

export async function signedReturnedWithdrawnAndRejected() {
  const market = underReview(await openMarket());
  const agency = { agent: "B", exchangeProof: await market.file("q", "paper") };
  const { id } = await market.apply("q", "block.settlement_agent", agency);
  await market.call("b", "common.applications.return", { id, comment: "请补充材料" });
  await market.call("q", "common.applications.submit", { id, form: "block.settlement_agent", data: agency });
  await market.call("b", "common.applications.cosign", { id });
  await market.operator("applications.reject", { id, comment: "材料不全" });

  const second = await market.apply("q", "block.settlement_agent", agency);
  await market.call("q", "common.applications.withdraw", { id: second.id });
  await market.admitInvestor();
}
