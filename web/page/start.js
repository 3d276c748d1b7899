// A classic script, because modules do not load from file:// and that case needs explaining.

(function start() {
  const { messages, name } = JSON.parse(document.getElementById("settings").textContent);
  const wanted = [new URLSearchParams(location.search).get("lang") ?? "", ...navigator.languages];
  const language =
    wanted.map((tag) => tag.toLowerCase().split("-")[0]).find((code) => Object.hasOwn(messages, code)) ??
    "en";
  const words = messages[language];

  Object.assign(document.documentElement, { lang: language, dir: words["language.direction"] });
  document.title = `${words["site.title"]} · ${name}`;
  for (const node of document.querySelectorAll("[data-say]")) node.textContent = words[node.dataset.say];
  for (const node of document.querySelectorAll("[data-label]")) node.ariaLabel = words[node.dataset.label];
  for (const [code, own] of Object.entries(messages)) {
    const link = Object.assign(document.createElement("a"), { href: `?lang=${code}`, lang: code });
    link.textContent = own["language.name"];
    if (code === language) link.ariaCurrent = "true";
    document.getElementById("languages").append(link);
  }

  /** @param {string} id of the one part of the page to show */
  function show(id) {
    document.getElementById("app").hidden = true;
    document.getElementById(id).hidden = false;
  }

  if (location.protocol === "file:") show("from-file");
  else if (!isSecureContext) show("insecure");
  else if (!("VideoDecoder" in window && "WebAssembly" in window)) show("unsupported");
  else {
    show("app");
    import("./main.js").catch((error) => {
      show("unsupported");
      throw error;
    });
  }
})();
