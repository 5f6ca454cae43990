import type { Role } from "@/lib/choices";
import { finishedDay } from "@/server/clearing/day-files/scope";
import { type DayFileKey, dayFilesOf, listOfDayFile, zipOfDayFiles } from "@/server/desk/day-files";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type ListQuery, list, noInput, query } from "../procedures";

export function dayFileRoutes(role: Role) {
  const lists = dayFilesOf(role).map(({ key }) => [key, list(role, listOfDayFile(key))]);
  return {
    // The type has every file, though a role has only those in its `index`.
    ...(Object.fromEntries(lists) as Record<DayFileKey, ListQuery>),
    index: query(role, { input: noInput, read: () => dayFilesOf(role) }),
    all: query(role, {
      input: form({ date: valid.date().optional() }),
      read: (ctx, { date }) => ({ date: finishedDay(ctx, date) }),
      download: (ctx, { date }) => zipOfDayFiles(ctx, role, date),
    }),
  };
}
