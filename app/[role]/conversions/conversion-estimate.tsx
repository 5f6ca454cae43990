"use client";
import type { ReactNode } from "react";
import type { Draft } from "@/app/_ui/api/procedures";
import { RowsTable } from "@/app/_ui/forms/field-values";
import { Trial } from "@/app/_ui/forms/trial";
import { useSay } from "@/app/_ui/shell/locale";
import { Panel } from "@/app/_ui/shell/page-frame";
import type { Field } from "@/lib/fields";
import { conversionMethods } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";

const resultFields: Field[] = [
  { name: "security", label: terms.security, type: "code", optional: false },
  { name: "method", label: terms.method, type: "choice", choices: conversionMethods, optional: false },
  { name: "target", label: terms.target, type: "code", optional: true },
  { name: "holders", label: terms.holders, type: "integer", optional: false },
  { name: "before", label: terms.sharesBefore, type: "shares", optional: false },
  { name: "allotted", label: terms.sharesAllotted, type: "shares", optional: false },
];

const changeFields: Field[] = [
  { name: "account", label: terms.account, type: "code", optional: false },
  { name: "security", label: terms.security, type: "code", optional: false },
  { name: "before", label: terms.sharesBefore, type: "shares", optional: false },
  { name: "change", label: terms.change, type: "shares", optional: false },
];

/** What the ratios being typed would do to today's on-exchange balances. */
export function ConversionEstimate({ fund, rules }: Draft<"conversions.estimate">): ReactNode {
  const say = useSay();
  const complete =
    Boolean(fund) && Array.isArray(rules) && rules.every((rule) => rule.security && rule.method && rule.ratio);
  return (
    <Trial path="conversions.estimate" input={{ fund, rules }} complete={complete}>
      {({ results, largest }) => (
        <Panel title={say("按当前场内余额试算", "Estimate, on today's on-exchange balances")}>
          <div className="stack">
            <RowsTable fields={resultFields} rows={results} />
            <span className="muted">{say("持有最多的账户：", "The largest holders:")}</span>
            <RowsTable fields={changeFields} rows={largest} />
          </div>
        </Panel>
      )}
    </Trial>
  );
}
