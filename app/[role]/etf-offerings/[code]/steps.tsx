"use client";

import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import { Status } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import type { Values } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { ApplyButton } from "@/app/[role]/applications/apply-button";
import { roles } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { milestoneStates } from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Text } from "@/lib/text";
import type { OfferingDetail, TimelineStep } from "@/server/rulebooks/etf-offering/timeline";

/** What the page already knows of each form. */
const knownValues = ({ code: fund, accounts, figures }: OfferingDetail, key: string): Values => ({
  fund,
  ...{
    "etf.cash_transfer": { account: accounts.reserve },
    "etf.account_filing": { account: accounts.shenzhen, subAccount: accounts.shenzhenUnit },
    "etf.income_transfer": { account: accounts.reserve, amount: figures.income },
  }[key],
});

function StepAction({ offering, step }: { offering: OfferingDetail; step: TimelineStep }): ReactNode {
  const say = useSay();
  const { role } = usePortal();
  const { key, kind, by, state, isOpen } = step;
  if (by !== role || !isOpen || ["cosigning", "submitted", "returned"].includes(state)) return null;
  if (kind === "confirmation")
    return (
      <CommandButton
        type="primary"
        size="small"
        path="etfOfferings.confirm"
        label={say("确认", "Confirm")}
        fixed={{ fund: offering.code, step: key }}
      />
    );
  const again = state === "done";
  return (
    <ApplyButton
      type={again || state === "skipped" ? "default" : "primary"}
      size="small"
      form={key}
      data={knownValues(offering, key)}
      label={again ? say("再次提交", "File again") : say("办理", "File")}
    />
  );
}

const MISSING_NAMED = 2;

export function OfferingSteps(offering: OfferingDetail): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  const waitsFor = (missing: Text[]): string => {
    const { zh, en } = joinTexts(missing);
    return missing.length > MISSING_NAMED
      ? say(`须先完成其他 ${missing.length} 项`, `After ${missing.length} other steps`)
      : say(`须先：${zh}`, `After: ${en}`);
  };
  return (
    <table className="plain-table">
      <thead>
        <tr>
          <th>{say("期限", "Due")}</th>
          <th>{say("事项", "What")}</th>
          <th>{say("办理方", "Who")}</th>
          <th colSpan={2}>{say(terms.status)}</th>
        </tr>
      </thead>
      <tbody>
        {offering.steps.map((step) => {
          const { key, title, article, by, day, due, state, missing, isOptional, applicationId } = step;
          return (
            <tr key={key}>
              <td className="unbroken">
                <time className="muted">{due.slice(5, 16)}</time> <strong>{day}</strong>
              </td>
              <td title={say(article)}>
                {applicationId ? (
                  <Link href={href(linkTo("applications", { record: applicationId }))}>{say(title)}</Link>
                ) : (
                  say(title)
                )}
                {isOptional && state !== "done" && (
                  <span className="muted">{say("（有组合证券认购时）", " (if securities are subscribed)")}</span>
                )}
                {missing.length > 0 && state !== "done" && !offering.outcome && (
                  <div className="muted">{waitsFor(missing)}</div>
                )}
              </td>
              <td className="unbroken">{say(roles[by])}</td>
              <td>
                <Status value={state} choices={milestoneStates} />
              </td>
              <td className="figure">
                <StepAction offering={offering} step={step} />
              </td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
