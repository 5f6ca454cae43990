import { z } from "zod";
import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import { find } from "@/server/desk/find";
import { rehearsalFields, rehearseDay } from "@/server/desk/foresight/day-rehearsal";
import { forecastCash, forecastFields } from "@/server/desk/foresight/forecast";
import * as valid from "@/server/platform/validation/values";
import { breaksDownload, reconcile, reconciliationFields } from "@/server/register/reconciliation/reconciliation";
import type { Catalogue } from "../operations";
import { query } from "../procedures";

const BREAKS_SHOWN = 500;

const findRoute = (role: Role, catalogue: Catalogue) =>
  query(role, {
    input: z.strictObject({ text: valid.text({ max: 60 }) }),
    read: (ctx, { text }) => find(ctx, role, catalogue, text),
  });

export const participantForesightRoutes = (role: Role, catalogue: Catalogue) => ({
  find: findRoute(role, catalogue),
  forecast: query(role, { title: t("假设", "What if"), input: forecastFields, rehearses: "steps", read: forecastCash }),
  reconcile: query(role, {
    title: t("对账", "Reconcile"),
    input: reconciliationFields,
    async read(ctx, input) {
      const result = await reconcile(ctx, input);
      return { ...result, breaks: result.breaks.slice(0, BREAKS_SHOWN) };
    },
    download: async (ctx, input, { format, locale }) =>
      breaksDownload(await reconcile(ctx, input), format === "csv" ? "csv" : "xlsx", locale),
  }),
});

export const operatorForesightRoutes = (catalogue: Catalogue) => ({
  find: findRoute("operator", catalogue),
  rehearse: query("operator", {
    title: t("演练", "Rehearse"),
    input: rehearsalFields,
    rehearses: "steps",
    read: rehearseDay,
  }),
});
