// One poll at a time, none from a hidden tab, and fewer when the venue is slow.

const SHORTEST_REST = 400;
const LONGEST_REST = 2000;

let poll = null;
let timer = 0;
let polling = false;
let wanted = false;

/** `action` resolves to false when there is no use in polling until the user has acted. */
export function startPolling(action) {
  poll = action;
  document.addEventListener("visibilitychange", pollNow);
  pollNow();
}

export async function pollNow() {
  wanted = true;
  if (polling) return;
  clearTimeout(timer);
  if (document.hidden) return;
  polling = true;
  wanted = false;
  const started = performance.now();
  let again = true;
  try {
    again = await poll();
  } finally {
    polling = false;
    const rest = Math.min(Math.max(SHORTEST_REST, performance.now() - started), LONGEST_REST);
    if (again || wanted) timer = setTimeout(pollNow, wanted ? 0 : rest);
  }
}
