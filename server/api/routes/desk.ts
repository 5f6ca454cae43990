import { z } from "zod";
import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import { find } from "@/server/desk/find";
import { rehearsalFields, rehearseDay } from "@/server/desk/foresight/day-rehearsal";
import { forecastCash, forecastFields } from "@/server/desk/foresight/forecast";
import { reportsOnOffer } from "@/server/desk/reports";
import { loadToday } from "@/server/desk/today";
import { sheetFormat } from "@/server/files/write-table";
import type { ActorContext } from "@/server/platform/context/context";
import type { List } from "@/server/platform/lists/definition";
import * as valid from "@/server/platform/validation/values";
import {
  breaksDownload,
  reconcile,
  reconcileForPage,
  reconciliationFields,
} from "@/server/register/reconciliation/reconciliation";
import { hasAccess } from "../authorise";
import type { Catalogue } from "../operations";
import { noInput, query } from "../procedures";

/** The lists that the actor may read in this role, each with its procedure's path after the role. */
function readableLists({ actor }: ActorContext, role: Role, catalogue: Catalogue): Map<List, string> {
  const paths = new Map<List, string>();
  for (const { list, access, path } of catalogue.all()) {
    const isOfRole = access.role === role || access.role === "common";
    if (list && isOfRole && hasAccess(actor, access)) paths.set(list, path.replace(`${role}.`, ""));
  }
  return paths;
}

const everyRolesRoutes = (role: Role, catalogue: Catalogue) => ({
  today: query(role, { input: noInput, read: (ctx) => loadToday(ctx, role) }),
  find: query(role, {
    input: z.strictObject({ text: valid.text({ max: 60 }) }),
    read(ctx, { text }) {
      const lists = readableLists(ctx, role, catalogue);
      return find(ctx, role, (list) => lists.has(list), text);
    },
  }),
  reports: query(role, { input: noInput, read: (ctx) => reportsOnOffer(readableLists(ctx, role, catalogue)) }),
});

export const participantDeskRoutes = (role: Role, catalogue: Catalogue) => ({
  ...everyRolesRoutes(role, catalogue),
  forecast: query(role, { title: t("假设", "What if"), input: forecastFields, rehearses: "steps", read: forecastCash }),
  reconcile: query(role, {
    title: t("对账", "Reconcile"),
    input: reconciliationFields,
    read: reconcileForPage,
    download: async (ctx, input, { format, locale }) =>
      breaksDownload(await reconcile(ctx, input), sheetFormat(format), locale),
  }),
});

export const operatorDeskRoutes = (catalogue: Catalogue) => ({
  ...everyRolesRoutes("operator", catalogue),
  rehearse: query("operator", {
    title: t("演练", "Rehearse"),
    input: rehearsalFields,
    rehearses: "steps",
    read: rehearseDay,
  }),
});
