import { withSeparators } from "@/lib/figures";
import { conversionMethods } from "@/lib/rulebooks/lof/choices";
import type { ConversionResult } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";
import { counted, t } from "@/lib/text";
import type { Units } from "@/server/engine/money";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import type { Account } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";

/** Shares keep trading until the conversion, so these figures are asides, and no part of what is confirmed. */
export function showEstimate(effect: EffectRecorder, results: ConversionResult[]): void {
  for (const { security, target = security, holders, ...shares } of results) {
    const before = withSeparators(shares.before);
    const allotted = withSeparators(shares.allotted);
    effect.aside(
      t(`按现有场内份额：${security} → ${target}`, `On today's on-exchange shares: ${security} → ${target}`),
      t(
        `${holders} 户的 ${before} 份折得 ${allotted} 份`,
        `${before} shares in ${counted(holders, "account")} give ${allotted}`,
      ),
    );
  }
}

export function showResults(effect: EffectRecorder, results: ConversionResult[]): void {
  effect.table({
    title: t("场内折算结果", "On-exchange results"),
    columns: [
      { name: "security", label: terms.security, type: "code" },
      { name: "method", label: terms.method, type: "choice", choices: conversionMethods },
      { name: "ratio", label: t("折算比例", "Ratio"), type: "decimal" },
      { name: "target", label: terms.target, type: "code" },
      { name: "holders", label: terms.holders, type: "integer" },
      { name: "before", label: terms.sharesBefore, type: "shares", hasNoTotal: true },
      { name: "allotted", label: terms.sharesAllotted, type: "shares" },
    ],
    rows: results,
  });
}

/** The accounts are other firms', so the ledger's own table of what is booked leaves them out. */
export function showAdjustments(
  effect: EffectRecorder,
  adjustments: { fund: Fund; account: Account; change: Units }[],
): void {
  if (!effect.isWatched) return;
  effect.table({
    title: t("立即登记的调整", "Adjustments booked at once"),
    columns: [
      { name: "fund", label: terms.fund, type: "words" },
      { name: "account", label: terms.account, type: "code" },
      { name: "holderName", label: terms.holderName, type: "text" },
      { name: "increase", label: t("调增", "Increase"), type: "shares" },
      { name: "decrease", label: t("调减", "Decrease"), type: "shares" },
    ],
    rows: adjustments.map(({ fund, account, change }) => ({
      fund: fundLabel(fund),
      account: account.number,
      holderName: account.name,
      increase: change > 0n ? change : undefined,
      decrease: change < 0n ? -change : undefined,
    })),
  });
}
