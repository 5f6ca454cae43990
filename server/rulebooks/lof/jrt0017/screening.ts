import { ownValue } from "@/lib/collections";
import type { FileVersion } from "@/lib/jrt0017-versions";
import { Refusal } from "@/lib/refusal";
import { registrars } from "@/lib/rulebooks/lof/choices";
import { type Text, t } from "@/lib/text";
import { timeOf } from "@/server/engine/dates";
import type { Batch } from "@/server/files/jrt0017/batch";
import type { ActorContext } from "@/server/platform/context/context";
import { MARKET_CLOSE } from "@/server/rulebooks/lof/hours";
import { ACCOUNT_CODES } from "./account-records";
import { FILE_TYPES, toFileDate } from "./codes";
import { type Entry, rejection } from "./entry";
import { ORDER_CODES } from "./order-records";
import { RETURN_CODES } from "./return-codes";

const CODES_OF: Record<string, string[]> = {
  [FILE_TYPES.accountApplications]: ACCOUNT_CODES,
  [FILE_TYPES.transactionApplications]: ORDER_CODES,
};

/** The lines of a data file's header, counted from 1. */
const HEADER_LINES = { version: 2, creator: 3, receiver: 4, date: 5, type: 7 } as const;

/** A fault in the header refuses the whole file. A fault in a record is only answered with its return code. */
export function requireAddressed(
  { actor, today }: ActorContext,
  agreed: FileVersion,
  { name, version, type, creator, receiver, date }: Batch["files"][number],
): void {
  const faultAt = (line: number, message: Text): Refusal =>
    new Refusal("BAD_JRT_FILE", t(`${name} 第 ${line} 行：${message.zh}`, `${name}: Line ${line}: ${message.en}`));
  // Version 22 has wider fields, which an answer in an older version could not repeat.
  if (version === "22" && agreed !== "22") {
    throw faultAt(
      HEADER_LINES.version,
      t(
        `文件为 22 版，而贵机构约定的是 ${agreed} 版。`,
        `it is version 22, and your firm is set to version ${agreed}.`,
      ),
    );
  }
  if (creator.toUpperCase() !== actor.orgCode) {
    throw faultAt(
      HEADER_LINES.creator,
      t(
        `文件创建人是 ${creator}，而贵机构是 ${actor.orgCode}。`,
        `its creator is ${creator}, and your firm is ${actor.orgCode}.`,
      ),
    );
  }
  if (!ownValue(registrars, receiver)) {
    throw faultAt(
      HEADER_LINES.receiver,
      t(`文件接收人应为 98 或 99，而不是 ${receiver}。`, `its receiver must be 98 or 99, not ${receiver}.`),
    );
  }
  if (date !== toFileDate(today)) {
    throw faultAt(
      HEADER_LINES.date,
      t(
        `文件日期是 ${date}，而今日是 ${toFileDate(today)}。`,
        `it is dated ${date}, and today is ${toFileDate(today)}.`,
      ),
    );
  }
  if (!ownValue(CODES_OF, type)) {
    throw faultAt(
      HEADER_LINES.type,
      t(`销售机构只能发送 01 和 03 文件，而不是 ${type}。`, `a distributor sends files 01 and 03, not ${type}.`),
    );
  }
}

/** The checks that every record must pass, whatever its business. It adds the record's application number to `used`. */
export function screen(ctx: ActorContext, { type, businessCode, record }: Entry, used: Set<string>): void {
  const serialNo = record.AppSheetSerialNo;
  if (!serialNo || used.has(serialNo))
    throw rejection(
      RETURN_CODES.badApplicationNumber,
      t("申请单编号为空或已使用过。", "The application number is empty, or has been used."),
    );
  used.add(serialNo);
  if (!CODES_OF[type]?.includes(businessCode))
    throw rejection(
      RETURN_CODES.badBusinessCode,
      t(`不受理业务代码 ${businessCode}。`, `The business code ${businessCode} is not taken.`),
    );
  if ((record.DistributorCode?.toUpperCase() ?? ctx.actor.orgCode) !== ctx.actor.orgCode)
    throw rejection(
      RETURN_CODES.badDistributorCode,
      t("销售人代码不是贵机构的。", "The distributor code is not your firm's."),
    );
  if (record.TransactionDate !== toFileDate(ctx.today))
    throw rejection(RETURN_CODES.badTransactionDate, t("交易日期不是今日。", "The transaction date is not today."));
  const close = ctx.timeOf(MARKET_CLOSE, ctx.today);
  const time = record.TransactionTime?.padStart(6, "0") ?? `${timeOf(ctx.now).replace(":", "")}00`;
  if (type === FILE_TYPES.transactionApplications && time >= `${close.replace(":", "")}00`)
    throw rejection(
      RETURN_CODES.afterCutoff,
      t(`交易时间须早于 ${close}。`, `The transaction time must be before ${close}.`),
    );
}
