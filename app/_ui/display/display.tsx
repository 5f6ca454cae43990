"use client";
import { Fragment, type ReactElement, type ReactNode } from "react";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import type { Choices } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { cellText } from "@/lib/table";
import type { Text } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { type ListedStatus, statusTones, type Tone } from "./tones";

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }): ReactElement {
  return <span className={`status ${tone === "plain" ? "" : tone}`}>{children}</span>;
}

/** A record's status, in the tone that it has in a list. */
export function Status<Key extends ListedStatus>({
  value,
  choices,
}: {
  value: Key;
  choices: Choices<NoInfer<Key>>;
}): ReactElement {
  return <Badge tone={statusTones[value]}>{cellText({ choices }, value, useLocale())}</Badge>;
}

export type Fact = [label: Text, value: ReactNode];

/** Labelled values. One without a value is left out. */
export function Facts({ facts }: { facts: Fact[] }): ReactElement {
  const say = useSay();
  return (
    <dl className="facts">
      {facts
        .filter(([, value]) => value !== undefined && value !== null && value !== "" && value !== false)
        .map(([label, value]) => (
          <Fragment key={label.en}>
            <dt>{say(label)}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

export function Timeline({ events }: { events: TimelineEvent[] }): ReactElement {
  const say = useSay();
  return (
    <ol className="events">
      {events.map(({ at, label, state }, index) => (
        <li key={index} className={state}>
          <time>{at.slice(0, 16)}</time>
          <span className="what">
            {say(label)} {state === "ahead" && <span className="muted">{say("（预计）", "(expected)")}</span>}
          </span>
        </li>
      ))}
    </ol>
  );
}

export type WorkingLine = { label: string; formula?: string; figure: string; isResult?: boolean };

/** How a figure was worked out, line by line. */
export function Working({ lines }: { lines: WorkingLine[] }): ReactElement {
  return (
    <table className="plain-table">
      <tbody>
        {lines.map(({ label, formula, figure, isResult }) => (
          <tr key={label} className={isResult ? "result" : undefined}>
            <th scope="row">{label}</th>
            <td>{formula}</td>
            <td className="figure">{withSeparators(figure)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
