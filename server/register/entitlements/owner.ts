import { and, eq } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { openRows } from "@/server/settlement/commitments/pending";

export const corporateActionOwner: Owner = {
  label: t("待登记的权益", "an entitlement to record"),
  open: () =>
    openRows({
      from: corporateActions,
      where: and(eq(corporateActions.status, "announced"), eq(corporateActions.runByRulebook, false)),
      reference: corporateActions.id,
      places: [{ assetId: corporateActions.securityId }],
    }),
};
