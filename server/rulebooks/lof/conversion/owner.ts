import { notInArray } from "drizzle-orm";
import { conversions } from "@/db/schema/lof-events";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { openRows } from "@/server/settlement/commitments/pending";

export const conversionOwner: Owner = {
  label: t("折算", "a conversion"),
  open: () =>
    openRows({
      from: conversions,
      where: notInArray(conversions.status, ["confirmed", "lapsed"]),
      reference: conversions.id,
      places: [{ assetId: conversions.fundId }],
    }),
};
