import type { Role } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import type { Text } from "@/lib/text";
import { dayFileList, dayFilesZipped } from "@/server/clearing/day-files/file-list";
import { finishedDay } from "@/server/clearing/day-files/scope";
import type { IsoDate } from "@/server/engine/dates";
import type { Download } from "@/server/files/output";
import { zipped } from "@/server/files/zip";
import type { ActorContext } from "@/server/platform/context/context";
import type { List } from "@/server/platform/lists/definition";
import { dayFiles, manifests } from "@/server/rulebooks";

// The day-end files, each with the records of every business.

export type DayFileKey = keyof typeof dayFiles;

export type DayFileOnOffer = { key: DayFileKey; title: Text; isOurs: boolean };

const contributions = manifests.map(({ dayFileRecords }) => dayFileRecords ?? {});

export const dayFilesOf = (role: Role): DayFileOnOffer[] =>
  keysOf(dayFiles)
    .filter((key) => dayFiles[key].roles.includes(role))
    .map((key) => ({ key, title: dayFiles[key].title, isOurs: dayFiles[key].isOurs ?? false }));

export const listOfDayFile = (key: DayFileKey): List => dayFileList(key, dayFiles[key], dayFiles, contributions);

/** All of a role's files of one day. Without a date, it is the last day that has ended. */
export function zipOfDayFiles(ctx: ActorContext, role: Role, wanted: IsoDate | undefined): Download {
  const date = finishedDay(ctx, wanted);
  const lists = dayFilesOf(role).map(({ key }) => listOfDayFile(key));
  return {
    fileName: `${ctx.actor.orgCode}_${date}.zip`,
    contentType: "application/zip",
    body: zipped(dayFilesZipped(ctx, role, lists, date)),
  };
}
