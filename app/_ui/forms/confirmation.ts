"use client";
import { useQuery } from "@tanstack/react-query";
import { useId, useState } from "react";
import { callDryRun, type OnProgress, refusalOf } from "@/app/_ui/api/client";
import type { CommandPath, Input } from "@/app/_ui/api/procedures";
import { useSettled } from "@/app/_ui/api/settled";
import { type Sender, type SendingState, type Sent, useCommand, usePortal } from "@/app/_ui/shell/portal";
import type { Effect } from "@/lib/effect";
import type { RefusalDetail } from "@/lib/refusal";

// A page first asks what a command would do (a dry run), and shows that effect. It then sends the command with the
// effect's fingerprint, and the server refuses it if the effect is no longer the same.

export type Preview = {
  /** While `isChecking`, this is still the effect of the previous input. */
  effect: Effect | undefined;
  needsChecker?: boolean;
  refusal?: RefusalDetail;
  isChecking: boolean;
  checkAgain: () => void;
};

/** The effect of a command with this input, asked for once the typing pauses. Without an input, nothing is asked. */
export function useDryRun<P extends CommandPath>(path: P, input: Input<P> | undefined): Preview {
  const { role, fullPath } = usePortal();
  const typed = input && JSON.stringify(input);
  const settled = useSettled(typed);
  const { data, error, isFetching, refetch } = useQuery({
    queryKey: ["once", "dry run", useId(), fullPath(path), settled],
    queryFn: () => callDryRun(role, path, JSON.parse(settled ?? "{}")),
    enabled: settled !== undefined,
    // What is on show changes only when the person changes the input, or is refused.
    staleTime: Number.POSITIVE_INFINITY,
    refetchOnWindowFocus: false,
    refetchOnReconnect: false,
    gcTime: 0,
    placeholderData: (before) => before,
  });
  const isAsked = typed !== undefined;
  const isChecking = isAsked && (typed !== settled || isFetching);
  return {
    effect: isAsked && !error ? data?.effect : undefined,
    needsChecker: data?.needsChecker,
    refusal: isAsked && !isChecking && error ? refusalOf(error) : undefined,
    isChecking,
    checkAgain: () => void refetch(),
  };
}

export type ConfirmationState = SendingState & {
  isTicked: boolean;
  setTicked: (isTicked: boolean) => void;
  /** The effect is on show, and its doubts, if any, are ticked. */
  isReady: boolean;
};

export type Confirmation<P extends CommandPath> = ConfirmationState &
  Sender<P> & {
    /** Sends nothing unless it is ready. */
    confirm: (input: Input<P>) => Sent<P>;
  };

export function useConfirmation<P extends CommandPath>(
  path: P,
  { effect, isChecking, checkAgain }: Preview,
  onProgress?: OnProgress,
): Confirmation<P> {
  const { send, sending, refusal } = useCommand(path, {
    onProgress,
    onRefused({ code }) {
      if (code === "EFFECT_CHANGED") checkAgain();
    },
  });
  // The tick accepts the doubts of one effect. If the effect changes, the person must read it and tick again.
  const [tickedFingerprint, setTickedFingerprint] = useState<string>();
  const isTicked = effect !== undefined && effect.fingerprint === tickedFingerprint;
  const isReady = effect !== undefined && !isChecking && (effect.doubtCount === 0 || isTicked);
  return {
    send,
    sending,
    refusal,
    isTicked,
    setTicked: (ticked) => setTickedFingerprint(ticked ? effect?.fingerprint : undefined),
    isReady,
    async confirm(input) {
      if (!isReady || sending) return undefined;
      return send(input, effect.fingerprint);
    },
  };
}

export type FormConfirmation<P extends CommandPath> = {
  preview: Preview;
  confirmation: ConfirmationState;
  /** Why the person's last press of Submit did nothing. It lasts until the input changes. */
  refusal: RefusalDetail | undefined;
  /** Submit is disabled while the effect is being fetched, and until its doubts are ticked. */
  mustWait: boolean;
  /** The last press of Submit came before the effect of this input was on show. */
  wasEarly: boolean;
  /** Takes the input as it is this instant, and sends it only if its effect is the one on show. */
  submit: (latest: Input<P>) => Sent<P>;
};

type FormState<P extends CommandPath> = { input: Input<P>; isComplete: boolean; hasNoPreview?: boolean };

/** For a form. Its effect follows the typing once it is complete, and a fault in a field is pointed out only on Submit. */
export function useFormConfirmation<P extends CommandPath>(
  path: P,
  { input, isComplete, hasNoPreview }: FormState<NoInfer<P>>,
): FormConfirmation<P> {
  const typed = JSON.stringify(input);
  const [submitted, setSubmitted] = useState<{ typed: string; wasSent: boolean }>();
  const isSubmitted = submitted?.typed === typed;
  const preview = useDryRun(path, !hasNoPreview && (isComplete || isSubmitted) ? input : undefined);
  const confirmation = useConfirmation(path, preview);
  const mustWait = preview.isChecking || (preview.effect !== undefined && !confirmation.isReady);

  async function submit(latest: Input<P>): Sent<P> {
    if (confirmation.sending) return undefined;
    const isOnShow = JSON.stringify(latest) === typed && confirmation.isReady;
    setSubmitted({ typed: JSON.stringify(latest), wasSent: hasNoPreview || isOnShow });
    if (hasNoPreview) return confirmation.send(latest);
    // What was refused a minute ago may be accepted now.
    if (preview.refusal) preview.checkAgain();
    return isOnShow ? confirmation.confirm(latest) : undefined;
  }
  const refusal = preview.refusal ?? (submitted?.wasSent ? confirmation.refusal : undefined);
  const wasEarly = isSubmitted && !submitted.wasSent;
  return { preview, confirmation, refusal: isSubmitted ? refusal : undefined, mustWait, wasEarly, submit };
}
