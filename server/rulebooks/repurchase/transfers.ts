import { t } from "@/lib/text";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { carryOutReleases } from "./releases";
import { carryOutTerminations } from "./termination";

export const transferStep: Step = {
  key: "repurchase.transfers",
  label: t("终止购回与留存资产划转", "Move terminated and released securities"),
  at: DAY_END,
  phase: "registration",
  roles: [],
  async run(ctx) {
    const terminations = await carryOutTerminations(ctx);
    const releases = await carryOutReleases(ctx);
    return { processed: terminations.processed + releases.processed, failed: terminations.failed + releases.failed };
  },
};
