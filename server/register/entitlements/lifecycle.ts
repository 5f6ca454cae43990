import { defineLifecycle } from "@/db/lifecycle";
import { corporateActions } from "@/db/schema/corporate-actions";

/**
 * Cash is recorded, funded and then paid. Rights are exercisable until they lapse, and new shares are delivered as they
 * are recorded. A recorded action is announced again if its record date is corrected. A cancelled one is deleted.
 */
export const actionLifecycle = defineLifecycle(corporateActions, {
  announced: ["recorded", "exercisable", "done"],
  recorded: ["funded", "announced"],
  funded: ["done"],
  exercisable: ["done"],
  done: [],
});
