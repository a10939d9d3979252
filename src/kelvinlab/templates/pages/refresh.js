// Fetches the page again every few seconds and swaps its content, so that it keeps its place.
const PERIOD_MS = 2000;

async function refresh() {
  if (!document.hidden) {
    let isFresh = false;
    try {
      const response = await fetch(location.href);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const content = page.querySelector("main");
      const shown = document.querySelector("main");
      isFresh = content !== null;
      if (isFresh && content.innerHTML !== shown.innerHTML) shown.replaceWith(content);
    } catch {
      // The server is down, which the notice says.
    }
    document.getElementById("stale").hidden = isFresh;
  }
  setTimeout(refresh, PERIOD_MS);
}

setTimeout(refresh, PERIOD_MS);
