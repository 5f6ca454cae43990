"use client";
import { Alert, Checkbox } from "antd";
import type { ReactElement, ReactNode } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import type { Effect } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import type { RefusalCode, RefusalDetail } from "@/lib/refusal";
import { counted } from "@/lib/text";
import type { ConfirmationState, Preview } from "./confirmation";
import { ProblemTable, RefusalAlert } from "./refusal-alert";

type DoubtsProps = Pick<Effect, "doubts" | "doubtCount"> & { fields?: Field[] };

export function DoubtsView({ doubts, doubtCount, fields = [] }: DoubtsProps): ReactNode {
  const say = useSay();
  if (doubtCount === 0) return null;
  const isByRow = doubts.some(({ row }) => row !== undefined);
  return (
    <div className="doubts" role="alert">
      <strong>{say(`有 ${doubtCount} 处疑点，请核对`, `${counted(doubtCount, "doubt")} to check`)}</strong>
      {doubtCount > doubts.length &&
        say(`（仅列出前 ${doubts.length} 处）`, ` (the first ${doubts.length} are listed)`)}
      {isByRow ? (
        <ProblemTable problems={doubts} fields={fields} heading={say("疑点", "Doubt")} />
      ) : (
        <ul>
          {doubts.map(({ message }, index) => (
            <li key={index}>{say(message)}</li>
          ))}
        </ul>
      )}
    </div>
  );
}

/** A form that is still being filled in is often incomplete for a moment, which is not worth a warning. */
const UNFINISHED: RefusalCode[] = ["INVALID_INPUT", "REQUIRED"];

/** Under a form, before Submit is pressed: why it would be refused as it stands. */
export function EarlyWarning({ preview, refusal }: Pick<FooterProps, "preview" | "refusal">): ReactNode {
  const say = useSay();
  if (refusal || !preview.refusal || UNFINISHED.includes(preview.refusal.code)) return null;
  return <Alert type="warning" title={say(preview.refusal.message)} />;
}

type FooterProps = {
  preview: Preview;
  confirmation: ConfirmationState;
  refusal: RefusalDetail | undefined;
  /** Submit was pressed before the effect was on show, and so did nothing. */
  wasEarly?: boolean;
  fields?: Field[];
  /** The buttons. */
  children: ReactNode;
};

/** A dialog's buttons, with the refusal or the doubts that block them. It stays in view however long the dialog is. */
export function ConfirmationFooter(props: FooterProps): ReactElement {
  const { preview, confirmation, refusal, wasEarly, fields, children } = props;
  const say = useSay();
  const { effect, isChecking } = preview;
  const doubtful = effect && effect.doubtCount > 0 ? effect : undefined;
  const isAwaited = wasEarly && confirmation.isReady && !doubtful;
  return (
    <div className="stack confirmation-footer">
      {(refusal || doubtful) && (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
        <section className="stack obstacles" tabIndex={0} aria-label={say("须先处理", "To see to first")}>
          <RefusalAlert refusal={refusal} fields={fields} />
          {doubtful && <DoubtsView doubts={doubtful.doubts} doubtCount={doubtful.doubtCount} fields={fields} />}
        </section>
      )}
      <div className="row">
        {doubtful && (
          <Checkbox
            checked={confirmation.isTicked}
            disabled={isChecking}
            onChange={(event) => confirmation.setTicked(event.target.checked)}
          >
            {say("我已核对，确认无误", "I have checked, and this is right")}
          </Checkbox>
        )}
        <span className="muted" role="status">
          {isChecking && say("正在核对…", "Checking…")}
          {isAwaited &&
            say("尚未提交。请核对上方结果，再按一次。", "Not sent yet. Check the effect, then press again.")}
        </span>
        <span className="spacer" />
        {children}
      </div>
    </div>
  );
}
