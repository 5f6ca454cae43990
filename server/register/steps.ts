import { eq } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import { joinTexts, t } from "@/lib/text";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_CLOSE, DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { CLOSING_STEP, lastSeal, sealDay } from "@/server/settlement/seals";
import { verifyLedger } from "@/server/settlement/verify";
import { recordHolders } from "./entitlements/recording";
import { lapseRights } from "./entitlements/rights";

export const verificationStep: Step = {
  key: CLOSING_STEP,
  label: t("账务核验与封存", "Verify and seal the ledger"),
  at: DAY_CLOSE,
  phase: "verification",
  roles: [],
  async run(ctx) {
    const { checks } = await verifyLedger(ctx, await lastSeal(ctx.tx));
    await sealDay(ctx);
    const broken = checks.filter((check) => !check.ok);
    if (broken.length > 0) {
      const { zh, en } = joinTexts(broken.map((check) => check.statement));
      const message = t(
        `${ctx.today} 账务核验未通过：${zh}。`,
        `The ledger failed verification on ${ctx.today}. These do not hold: ${en}.`,
      );
      await raiseException(ctx, { key: `verify:${ctx.today}`, code: "LEDGER_BROKEN", message });
    }
    return { processed: checks.length, failed: broken.length };
  },
};

export const recordingStep: Step = {
  key: "custody.entitlements",
  label: t("权益登记", "Record entitlements"),
  at: DAY_END,
  phase: "entitlements",
  roles: [],
  async run(ctx) {
    const recorded = await recordHolders(ctx, eq(corporateActions.runByRulebook, false));
    const lapsed = await lapseRights(ctx);
    return { processed: recorded + lapsed, failed: 0 };
  },
};
