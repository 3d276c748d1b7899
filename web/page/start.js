// A classic script, because modules do not load from file:// and that case needs explaining.

(function start() {
  /** @param {string} id of the section that explains */
  function explain(id) {
    document.getElementById("app").hidden = true;
    document.getElementById(id).hidden = false;
  }

  if (location.protocol === "file:") explain("from-file");
  else if (!isSecureContext) explain("insecure");
  else if (!("VideoDecoder" in window && "WebAssembly" in window)) explain("unsupported");
  else {
    import("./main.js").catch((error) => {
      explain("unsupported");
      throw error;
    });
  }
})();
