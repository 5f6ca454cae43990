import { eq, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { fileRecords } from "@/db/schema/lof-events";
import { registrars } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { col, defineList } from "@/server/platform/lists/definition";
import { SUCCESS } from "./return-codes";

const recordStatuses = { accepted: t("已受理", "Accepted"), rejected: t("已拒绝", "Rejected") };

const recordStatus = sql<keyof typeof recordStatuses>`case ${fileRecords.returnCode}
  when ${SUCCESS} then ${literal(recordStatuses, "accepted")}
  else ${literal(recordStatuses, "rejected")}
end`;

export const fileRecordList = defineList({
  title: t("已接收的 01、03 记录", "01 and 03 records received"),
  source: ({ actor }) => ({
    from: sql`${fileRecords}`,
    where: eq(fileRecords.orgId, actor.orgId),
    identity: [fileRecords.id],
    order: [sql`${fileRecords.id} desc`],
    dateColumn: "date",
    columns: {
      date: col.date(fileRecords.date),
      registrar: col.choice(fileRecords.registrar, registrars, { filter: true }),
      fileType: col.code(fileRecords.fileType),
      serialNo: col.code(fileRecords.serialNo),
      businessCode: col.code(fileRecords.businessCode),
      account: col.code(sql`${fileRecords.fields}->>'TAAccountID'`),
      orderNo: col.code(fileRecords.orderNo),
      returnCode: col.code(fileRecords.returnCode),
      reason: col.words(fileRecords.reason),
      superseded: col.flag(fileRecords.superseded),
      status: col.choice(recordStatus, recordStatuses, { filter: true, pinned: true }),
    },
  }),
});
