import { and, eq, isNull } from "drizzle-orm";
import { repurchaseContracts, repurchaseReleases } from "@/db/schema/repurchase";
import { Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { t } from "@/lib/text";
import { applicationForm } from "@/server/platform/applications/form";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { findContract } from "./contracts";
import { loadRetained } from "./entitlements";
import { freezingDay, isBarredByFreeze } from "./releases";
import { showRelease } from "./shown";

const article = repurchaseGuide(4);

/**
 * In the guide, a release starts with a notice from the exchange. Here the operator's approval of this form stands for
 * that notice, so the time of approval is its time of receipt.
 */
export const releaseForm = applicationForm({
  key: "repurchase.release",
  title: t("留存证券及权益划转申请", "Release retained assets"),
  roles: ["broker"],
  article,
  fields: form({
    contractNo: serialNumber({ pick: "contract" }),
    evidence: valid.file({
      label: t("证券公司与客户共同签署的申请书", "The application, signed by both broker and client"),
    }),
  }),
  async takeEffect(ctx, { applicant, data, number }) {
    const { tx, now } = ctx;
    const contract = await findContract(tx, data.contractNo, eq(repurchaseContracts.orgId, applicant.id));
    const blame = { field: "contractNo", article };
    const retained = await loadRetained(tx, [contract.number]);
    if (contract.status !== "blocked" && retained.length === 0) {
      throw new Refusal(
        "NOTHING_RETAINED",
        t("该合约没有留存的证券或权益。", "Nothing is retained for this contract."),
        blame,
      );
    }
    const unfinished = await tx.$count(
      repurchaseReleases,
      and(eq(repurchaseReleases.contractId, contract.id), isNull(repurchaseReleases.finishedAt)),
    );
    if (unfinished > 0) {
      throw new Refusal(
        "BUSINESS_PENDING",
        t("该合约已有划转在办理中。", "A release is already under way for this contract."),
        blame,
      );
    }
    await tx
      .insert(repurchaseReleases)
      .values({ number, contractId: contract.id, orgId: applicant.id, receivedAt: now, status: "received" });
    const frozenOn = freezingDay(ctx, now);
    const movedOn = ctx.calendar.next(frozenOn);
    await showRelease(ctx, contract, retained);
    if (await isBarredByFreeze(ctx, contract, retained)) {
      const warning = t(
        `该证券在专用账户中仍被司法冻结。除非在 ${frozenOn} 日终前解冻，本次划转将失败，须解冻后重新申请。`,
        `A court's freeze still stands on this security in the dedicated account. Unless it is lifted before the end of ${frozenOn}, this release fails, and must be applied for again.`,
      );
      ctx.effect.aside(t("若此刻批准", "If approved now"), warning);
      return warning;
    }
    ctx.effect.aside(t("若此刻批准，冻结日", "If approved now, frozen on"), frozenOn);
    ctx.effect.aside(t("若此刻批准，划转日", "If approved now, moved on"), movedOn);
    return t(`将于 ${frozenOn} 冻结，${movedOn} 划转。`, `They are frozen on ${frozenOn}, and move on ${movedOn}.`);
  },
});
