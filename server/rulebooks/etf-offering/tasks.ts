import { and, gt, isNull, or } from "drizzle-orm";
import { etfOfferings } from "@/db/schema/etf-offering";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { addCalendarDays } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { admissionTasks } from "@/server/rulebooks/etf/admission/money";
import { etfsOf } from "@/server/rulebooks/etf/funds/funds";
import { loadOfferings } from "./offering";
import { stepsOf } from "./timeline/timeline";

/** Income on subscribed securities can come in after registration, so an offering that is over is watched this long. */
const DAYS_WATCHED_AFTER_END = 90;

async function milestoneTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role !== "manager" && role !== "custodian") return [];
  const watchedSince = addCalendarDays(ctx.today, -DAYS_WATCHED_AFTER_END);
  const isWatched = or(isNull(etfOfferings.outcome), gt(etfOfferings.endsOn, watchedSince));
  const offerings = await loadOfferings(ctx, and(etfsOf(ctx.actor, role), isWatched));
  return offerings.flatMap((offering) =>
    stepsOf(ctx, offering)
      .filter(({ by, state, isOpen }) => by === role && isOpen && (state === "pending" || state === "overdue"))
      .map(({ title, due }) => ({
        message: t(`${offering.code}：${title.zh}。`, `${offering.code}: ${title.en}.`),
        page: linkTo("etf-offerings", { record: offering.code }),
        deadline: due,
      })),
  );
}

export async function offeringTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const ofMilestones = await milestoneTasks(ctx, role);
  const ofAdmissions = await admissionTasks(ctx, role);
  return [...ofMilestones, ...ofAdmissions];
}
