import type { Role } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import type { Text } from "@/lib/text";
import { dayFileList, dayFilesZipped } from "@/server/clearing/day-files/file-list";
import { finishedDay } from "@/server/clearing/day-files/scope";
import { zipped } from "@/server/files/zip";
import type { List } from "@/server/platform/lists/definition";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { dayFiles, manifests } from "@/server/rulebooks";
import { type ListQuery, list, noInput, query } from "../procedures";

type FileKey = keyof typeof dayFiles;
export type DayFileOnOffer = { key: FileKey; title: Text; isOurs: boolean };

const contributions = manifests.map(({ dayFileRecords }) => dayFileRecords ?? {});

export function dayFileRoutes(role: Role) {
  const offered = keysOf(dayFiles).filter((key) => dayFiles[key].roles.includes(role));
  const listOf = (key: FileKey): List => dayFileList(key, dayFiles[key], dayFiles, contributions);
  return {
    ...(Object.fromEntries(offered.map((key) => [key, list(role, listOf(key))])) as Record<FileKey, ListQuery>),
    index: query(role, {
      input: noInput,
      read: (): DayFileOnOffer[] =>
        offered.map((key) => ({ key, title: dayFiles[key].title, isOurs: dayFiles[key].isOurs ?? false })),
    }),
    all: query(role, {
      input: form({ date: valid.date().optional() }),
      read: (ctx, { date }) => ({ date: finishedDay(ctx, date) }),
      download(ctx, input) {
        const date = finishedDay(ctx, input.date);
        return {
          fileName: `${ctx.actor.orgCode}_${date}.zip`,
          contentType: "application/zip",
          body: zipped(dayFilesZipped(ctx, role, offered.map(listOf), date)),
        };
      },
    }),
  };
}
