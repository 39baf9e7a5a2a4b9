// Requests to the daemon.

const TIMEOUT_MS = 10_000;

// get returns a route's JSON. A 404 is an answer too, and has an error field.
// The address is relative, so that the page also works behind a proxy's prefix.
export async function get(route, parameters = {}) {
  const url = new URL(route, location.origin + location.pathname);
  url.search = new URLSearchParams(parameters);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("Starling does not answer. The page shows what it last saw, and keeps trying.");
  });
  const answer = await response.json().catch(() => ({ error: `${route} answered with status ${response.status}` }));
  if (!response.ok && response.status !== 404) throw new Error(answer.error);
  return answer;
}
