import { NEXT_PARAMETER, withNextPage } from "@/lib/deep-link";
import { logOut } from "./actions";

// Each way in or out is a full page load, so that nothing of one user stays in memory for the next.

const WANTED_PAGE_KEY = "jiesuan.wantedPage";

/** A refresh that fails because of a log-out is not a lapsed session, and must not bring the next user to this page. */
let isLoggingOut = false;

/** For a session that has lapsed. The open page comes back after the login. */
export function returnToLogin(): void {
  if (!isLoggingOut) window.location.assign(withNextPage("/login", window.location.pathname + window.location.search));
}

/** Leaves only once the server has ended the session, and says whether it has. */
export async function logOutAndLeave(): Promise<boolean> {
  isLoggingOut = true;
  isLoggingOut = await logOut().catch(() => false);
  if (isLoggingOut) window.location.assign("/login");
  return isLoggingOut;
}

/**
 * Moves the wanted page from the address into this tab's storage, where a reload still finds it.
 * It may name an account, which should not stand in the address bar of an unattended screen.
 */
export function rememberWantedPage(): void {
  const wanted = new URLSearchParams(window.location.search).get(NEXT_PARAMETER);
  if (!wanted) return;
  sessionStorage.setItem(WANTED_PAGE_KEY, wanted);
  window.history.replaceState(window.history.state, "", "/login");
}

export function enterPortal(): void {
  const wanted = sessionStorage.getItem(WANTED_PAGE_KEY);
  sessionStorage.removeItem(WANTED_PAGE_KEY);
  window.location.assign(withNextPage("/", wanted));
}
