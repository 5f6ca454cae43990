import { openMarket } from "../../market";
import { underReview } from "../walker";

export async function usersAndTheirSettings() {
  const market = underReview(await openMarket());
  const password = "a long enough password";
  const administer = (path, input) => market.call("a", `common.${path}`, input);
  await administer("users.create", { login: "a.new", name: "新同事", level: "viewer", password });
  await administer("users.update", { login: "a.new", name: "新同事", level: "maker", active: true });
  await administer("users.resetPassword", { login: "a.new", password });
  await administer("users.resetTotp", { login: "a.new" });
  await administer("tokens.create", { name: "后台", scopes: ["read"] });
  await administer("users.setFourEyes", { kinds: ["cash"] });
  await administer("users.requireTotp", { required: false });
}

export async function calendarAndCutoffs() {
  const market = underReview(await openMarket());
  await market.operator("calendar.setClosure", { date: "2026-11-03" });
  await market.operator("calendar.setYear", { year: 2027 });
  await market.operator("calendar.setCutoff", { cutoff: "lof.nav", time: "20:00", effectiveFrom: "2026-12-01" });
  await market.operator("calendar.postpone", { cutoff: "lof.nav", time: "22:00", reason: "系统故障" });
}
