import type { PageLink } from "@/lib/page-links";
import type { Text } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";

/** Something that a person must or may do, for the Today page. */
export type Task = {
  message: Text;
  page: PageLink;
  deadline?: Moment;
  /** For a task with no deadline: an alert is sent shortly before this time. */
  remindBy?: Moment;
  urgent?: boolean;
};
