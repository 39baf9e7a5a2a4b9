// Requests to the daemon.

const TIMEOUT_MS = 20_000;

// shownShard returns the parameter that names the shard in the page's address, if one does.
export function shownShard() {
  const shard = new URLSearchParams(location.search).get("shard");
  return shard === null ? {} : { shard };
}

// The address is relative, so that the page also works behind a proxy's prefix.
function request(route, parameters, options) {
  const url = new URL(route, location.origin + location.pathname);
  url.search = new URLSearchParams(parameters);
  return fetch(url, options).catch(() => {
    throw new Error("Starling does not answer. The page shows what it last saw, and keeps trying.");
  });
}

const jsonOf = (response) => response.json().catch(() => ({ error: `Starling answered with status ${response.status}.` }));

// get returns a route's JSON. A 404 is an answer too, and has an error field.
export async function get(route, parameters = {}, shard = shownShard()) {
  const response = await request(route, { ...parameters, ...shard }, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const answer = await jsonOf(response);
  if (!response.ok && response.status !== 404) throw new Error(answer.error);
  return answer;
}

// save downloads a route's file. It fetches all of it first, so that a refusal can be shown in words.
export async function save(route) {
  const response = await request(route);
  if (!response.ok) throw new Error((await jsonOf(response)).error);
  const link = document.createElement("a");
  link.download = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"))[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), TIMEOUT_MS);
}
