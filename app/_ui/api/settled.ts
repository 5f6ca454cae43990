"use client";
import { useEffect, useState } from "react";

const TYPING_PAUSE_MS = 250;

/** What has been typed, as it stood at the last pause in the typing. */
export function useSettled(typed: string | undefined): string | undefined {
  const [settled, setSettled] = useState(typed);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return settled;
}
