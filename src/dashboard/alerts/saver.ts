import type { SessionView } from "../../client/index.js";
import { type AlertRule, sameAlert, severityOf } from "../../dsp/alerts/rule.js";
import type { ServerLink } from "../link.js";
import { describeRule, SEVERITY_NAMES } from "./words.js";

/**
 * Gives a function that stores a rule in place of `original`, or with none removes that. If someone else has changed
 * the alert since the form was opened, it throws once to say so, and replaces theirs when it is called again.
 */
export function alertSaver(link: ServerLink, session: string, original: AlertRule | undefined) {
  let seen = original;
  return async (rule: AlertRule | undefined): Promise<SessionView> => {
    // Read afresh, so as to keep what others have changed, and not to bring back a deleted session.
    const view = await link.client.inspect(session);
    const { definition } = view;
    const alerts: AlertRule[] = [...(definition.alerts ?? [])];
    const at = alerts.findIndex(({ name }) => name === (original ?? rule)?.name);
    const theirs = at < 0 ? undefined : alerts[at];
    if (theirs && seen ? !sameAlert(theirs, seen) : theirs !== seen) {
      seen = theirs;
      const change = theirs
        ? `saved this alert as “${SEVERITY_NAMES[severityOf(theirs)]} · ${describeRule(theirs, definition)}”`
        : "removed this alert";
      throw new Error(
        `Someone else has ${change} meanwhile. Try again to overrule that, or cancel to keep it.`,
      );
    }
    alerts.splice(at < 0 ? alerts.length : at, 1, ...(rule ? [rule] : []));
    return link.retune(view, { alerts });
  };
}
