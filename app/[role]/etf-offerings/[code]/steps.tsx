"use client";

import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import { Badge } from "@/app/_ui/display/display";
import type { Tone } from "@/app/_ui/display/tones";
import { CommandButton } from "@/app/_ui/forms/command-button";
import type { Values } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { AnyApplyButton, type FormDraft } from "@/app/[role]/applications/apply-button";
import { roles } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { type FormKey, isFormKey } from "@/lib/rulebooks";
import { milestoneStates } from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Text } from "@/lib/text";
import type { OfferingDetail, TimelineStep } from "@/server/rulebooks/etf-offering/timeline/timeline";

const STATE_TONES: Record<TimelineStep["state"], Tone> = {
  ahead: "plain",
  pending: "wait",
  overdue: "bad",
  cosigning: "wait",
  submitted: "wait",
  returned: "wait",
  done: "good",
  skipped: "plain",
};

/** The step's application is filed, and is dealt with on its own page. */
const IN_PROGRESS: TimelineStep["state"][] = ["cosigning", "submitted", "returned"];

/** What the page already knows of each form. */
function knownValues({ code: fund, accounts, figures }: OfferingDetail, key: FormKey): Values {
  if (key === "etf.cash_transfer") return { fund, account: accounts.reserve } satisfies FormDraft<"etf.cash_transfer">;
  if (key === "etf.account_filing")
    return {
      fund,
      account: accounts.shenzhen,
      subAccount: accounts.shenzhenUnit,
    } satisfies FormDraft<"etf.account_filing">;
  if (key === "etf.income_transfer")
    return { fund, account: accounts.reserve, amount: figures.income } satisfies FormDraft<"etf.income_transfer">;
  return { fund };
}

function StepAction({ offering, step }: { offering: OfferingDetail; step: TimelineStep }): ReactNode {
  const say = useSay();
  const { role } = usePortal();
  const { key, by, state, isOpen } = step;
  if (by !== role || !isOpen || IN_PROGRESS.includes(state)) return null;
  // A step that is not an application is the confirmation of a list.
  if (!isFormKey(key))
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
    <AnyApplyButton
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
                <Badge tone={STATE_TONES[state]}>{say(milestoneStates[state])}</Badge>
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
