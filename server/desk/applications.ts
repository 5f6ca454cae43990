import { applicationList } from "@/server/platform/applications/records";
import { applicationForms } from "@/server/rulebooks";

/** The applications of every rulebook, in one list. */
export const everyApplication = applicationList(applicationForms);
